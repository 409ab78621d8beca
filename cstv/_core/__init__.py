"""Checks, colour, transforms and SIMD: what every other layer builds on."""

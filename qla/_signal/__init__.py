"""Fourier transforms, convolutions and tensors."""

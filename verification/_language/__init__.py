"""Symbolic matrices with shapes, and claims about them."""

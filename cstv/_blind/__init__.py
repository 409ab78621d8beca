"""Blind deconvolution: find a picture's blur from the picture alone."""

FAMILIES = ("shake", "defocus", "lens")
LEAST_SIDE = 64

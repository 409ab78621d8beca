"""Blind deconvolution: find a picture's blur from the picture alone."""

FAMILIES = ("shake", "defocus", "lens")
DEPTH = "depth"  # stands where a family does, and asks for every depth in focus
LEAST_SIDE = 64

# Reasons to leave a picture alone.
NO_FIT = "no blur that was tried fits well enough to be safe"
PARTLY = "at least part of the picture looks sharp, and any softness may be meant"

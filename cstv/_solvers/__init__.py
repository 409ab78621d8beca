"""Minimisers of the model, and certificates of what they reach."""

"""Weights from the observation alone."""

from .choice import Given, Weights, choose_weights

__all__ = ["Given", "Weights", "choose_weights"]

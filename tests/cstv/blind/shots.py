"""Small blurred pictures, as the search sees them."""

import numpy as np
from scipy import ndimage

from cstv._blind.views import Photo, Region, View
from cstv._sensor.capture import Capture
from cstv._sensor.sensor import measure
from tests.cstv import scenes

COLOUR = scenes.photograph()[40:232, 130:322]
GREY = COLOUR.mean(axis=2)


def blurred(kernel, noise=0.003, sharp=GREY):
    kernel = np.atleast_3d(kernel) if sharp.ndim == 3 else kernel
    return ndimage.convolve(sharp, kernel) + np.random.default_rng(0).normal(0, noise, sharp.shape)


def region_of(plane, noise=0.003):
    return Region(np.float32(plane), *np.zeros((2, *plane.shape), bool), noise)


def view_of(z, linear=False):
    return View(Photo.of(measure(Capture.checked(z, None))), linear)


def likeness(found, true):
    """The normalised correlation at the best shift, which a picture cannot tell."""
    cross = ndimage.correlate(np.pad(found, 12), true, mode="constant")
    return cross.max() / np.linalg.norm(found) / np.linalg.norm(true)


def centre(kernel):
    return np.subtract(ndimage.center_of_mass(kernel), np.array(kernel.shape) // 2)

"""A simulated camera, made without the package's own code."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage, signal
from scipy.spatial.transform import Rotation


@dataclass(frozen=True)
class Camera:
    """What happens to a scene besides its blur. The picture is always clipped and 8-bit sRGB."""

    linear: bool = True  # the blur acts on light, not on the stored values
    lamps: int = 0  # each is 3×3 pixels at 20 times white
    exposure: float = 1.0
    photons: float = 0.0  # at white; 0 for no shot noise
    noise: float = 0.004  # added to the stored values
    hot: float = 0.0  # the share of pixels stuck at white
    jpeg: int = 0  # the quality; 0 for PNG


CAMERAS = {
    "blur of gamma-encoded values": Camera(linear=False),
    "blur of linear light": Camera(),
    "saturated lights": Camera(lamps=12),
    "shot noise": Camera(photons=2000, noise=0.002),
    "hot pixels": Camera(hot=0.001),
    "clipping": Camera(exposure=2.5),
    "JPEG 75": Camera(jpeg=75),
    "JPEG 95": Camera(jpeg=95),
    "all, PNG": Camera(lamps=12, exposure=1.5, photons=4000, noise=0.002, hot=0.001),
    "all, JPEG 85": Camera(lamps=12, exposure=1.5, photons=4000, noise=0.002, hot=0.001, jpeg=85),
}


def to_light(values: np.ndarray) -> np.ndarray:
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def to_srgb(light: np.ndarray) -> np.ndarray:
    light = light.clip(0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def shake(side: int, seed: int) -> np.ndarray:
    """A smooth random path that fills a `side` × `side` kernel, centred on its mean."""
    turns = ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=(2, 2000)), 150)
    path = turns.cumsum(axis=1)
    path -= path.mean(axis=1, keepdims=True)
    path *= (side / 2 - 1.5) / abs(path).max()
    fine = np.histogram2d(*path, bins=4 * side, range=[(-side / 2, side / 2)] * 2)[0]
    kernel = ndimage.gaussian_filter(fine, 1.2).reshape(side, 4, side, 4).sum(axis=(1, 3))
    return kernel / kernel.sum()


def turned(scene: np.ndarray, turns: Rotation, focal: float, margin: int) -> np.ndarray:
    """The mean of the views of a camera under each of `turns`, without a `margin`."""
    middle = (np.array(scene.shape[:2]) - 1) / 2
    down, across = (np.arange(margin, n - margin) - (n - 1) / 2 for n in scene.shape[:2])
    rays, total = np.stack(np.broadcast_arrays(across, down[:, None], focal)), 0.0
    for matrix in turns.as_matrix():
        x, y, depth = np.tensordot(matrix, rays, 1)
        places = focal * np.array([y, x]) / depth + middle[:, None, None]
        planes = np.moveaxis(scene, 2, 0)
        total += np.dstack(
            [ndimage.map_coordinates(p, places, order=1, mode="nearest") for p in planes]
        )
    return total / len(turns)


def photograph(
    sharp: np.ndarray, kernel: np.ndarray, camera: Camera, seed: int = 0
) -> tuple[np.ndarray, Image.Image]:
    """The truth in [0, 1], and the camera's file, opened. The scene goes on past both.

    `kernel` has odd sides, and shape (kh, kw) or, with one for each channel, (kh, kw, 3).
    """
    rng = np.random.default_rng(seed)
    scene = camera.exposure * to_light(sharp.astype(np.float64))
    for row, col in rng.integers(20, np.array(scene.shape[:2]) - 20, (camera.lamps, 2)):
        scene[row : row + 3, col : col + 3] = 20
    truth = to_srgb(scene)
    source = scene if camera.linear else truth
    blurred = signal.fftconvolve(source, np.atleast_3d(kernel), "valid", axes=(0, 1)).clip(0)
    light = blurred if camera.linear else to_light(blurred)
    if camera.photons:
        light = rng.poisson(light * camera.photons) / camera.photons
    stored = to_srgb(light) + rng.normal(0, camera.noise, light.shape)
    stored[rng.random(stored.shape[:2]) < camera.hot] = 1
    file = io.BytesIO()
    options = {"format": "JPEG", "quality": camera.jpeg} if camera.jpeg else {"format": "PNG"}
    Image.fromarray(np.rint(255 * stored.clip(0, 1)).astype(np.uint8)).save(file, **options)
    top, left = kernel.shape[0] // 2, kernel.shape[1] // 2
    return truth[top : top + len(stored), left : left + stored.shape[1]], Image.open(file)

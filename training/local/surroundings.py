"""Scenes that the few photographs lack: rooms, streets, and regular patterns of any fineness."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks.camera import to_light

from ..scenes import Photographs, Rng, halved, leaves, photograph, stripes

_BRIGHTEST = 50  # times white


def panoramas_in(folder: Path) -> list[np.ndarray]:
    """The linear light of each OpenEXR file, less the poles, which are stretched."""
    import OpenEXR

    if not (paths := sorted(folder.glob("*.exr"))):
        raise FileNotFoundError(f"{folder} holds no panoramas in OpenEXR files")
    wholes = (next(iter(OpenEXR.File(str(path)).channels().values())).pixels for path in paths)
    return [np.float32(one[len(one) // 7 : -len(one) // 7, :, :3]).clip(0) for one in wholes]


def panorama(rng: Rng, side: int, panoramas: Sequence[np.ndarray]) -> np.ndarray:
    """A turned crop. Its lamps and windows stay brighter than white."""
    whole = panoramas[rng.integers(len(panoramas))]
    roots = np.roll(whole, rng.integers(whole.shape[1]), axis=1)[:, : 2 * side] ** (1 / 3)
    step = rng.uniform(1, 1.35) * np.exp(1j * rng.choice([0.03, 0.5]) * rng.normal())
    places = np.add.outer(np.arange(side), 1j * np.arange(side)) - side * (0.5 + 0.5j)
    places = places * step + complex(len(roots) * rng.uniform(0.4, 0.6), side)
    planes = [
        ndimage.map_coordinates(roots[..., n], [places.real, places.imag], mode="mirror")
        for n in (rng.permutation(3) if rng.random() < 0.3 else range(3))
    ]
    light = np.dstack(planes).clip(0) ** 3
    light *= rng.uniform(0.3, 0.8) / np.quantile(light, rng.uniform(0.75, 0.97))
    return light.clip(0, rng.choice([1, 4, _BRIGHTEST]))


def lattices(rng: Rng, side: int, photographs: Photographs) -> np.ndarray:
    """Windows, tiles, keys and fences, in perspective, before another scene."""
    values = (photograph, leaves)[rng.integers(2)](rng, side, photographs)
    frame = np.add.outer(np.arange(2 * side), 1j * np.arange(2 * side)) / (2 * side)
    for _ in range(rng.integers(2, 7)):
        places = (frame - complex(*rng.random(2))) * np.exp(
            1j * rng.choice([0.1, 2]) * rng.normal()
        )
        places = places / np.maximum(1 + (places * complex(*rng.normal(0, 0.5, 2))).real, 0.2)
        places = np.array([places.real, places.imag + rng.normal(0, 0.2) * places.real])
        inside = (abs(places) < rng.uniform(0.08, 0.45, (2, 1, 1))).all(axis=0)
        periods = 2.5 * 16 ** rng.random() * np.exp(rng.exponential(0.6, (2, 1, 1)))
        cells, within = np.divmod(places * side / periods, 1)
        is_bar = (within < rng.uniform(0.04, 0.5, (2, 1, 1))).any(axis=0)
        bar, pane = (rng.uniform(0.05, 0.95) + rng.normal(0, 0.06, 3) for _ in range(2))
        panes = to_light((pane + rng.normal(0, rng.uniform(0, 0.2), (32, 32, 1))).clip(0.02, 1))
        colours = np.where(
            is_bar[..., None], to_light(bar.clip(0.02, 1)), panes[*np.int_(cells) % 32]
        )
        cover = (inside & (is_bar | (rng.random() < 0.7)))[..., None].astype(np.float32)
        # What lies behind lends it some shading and texture.
        shading = (values.mean(axis=2, keepdims=True) / values.mean() + 0.1) ** rng.uniform(0, 0.2)
        values = values * (1 - halved(cover)) + shading * halved(cover * colours)
    return values.clip(0, 1)


def mesh(rng: Rng, side: int, photographs: Photographs) -> np.ndarray:
    """Gratings that are nearly as fine as the pixels."""
    return halved(stripes(rng, 2 * side, photographs))

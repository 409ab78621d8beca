"""Sharp scenes, as linear light of shape (side, side, 3) with white at 1."""

from collections.abc import Callable, Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import fft, ndimage

from benchmarks.camera import to_light

Rng = np.random.Generator
Photographs = Sequence[Image.Image]
_LETTERS = list("eeettaaooiinnsshrdlcumwfgypbvkTAH0123,.")


def photograph(rng: Rng, side: int, photographs: Photographs) -> np.ndarray:
    """A crop at a random size and turn. One that is too small is mirrored, and never enlarged."""
    image = photographs[rng.integers(len(photographs))]
    least = min(side / min(image.size), 1)
    zoom = np.exp(rng.uniform(np.log(least), np.log(min(1, 2.5 * least))))
    size = [round(zoom * length) for length in image.size]
    values = np.rot90(np.asarray(image.resize(size, Image.Resampling.LANCZOS)), rng.integers(4))
    values = np.pad(values, [(0, max(side - n, 0)) for n in values.shape[:2]] + [(0, 0)], "reflect")
    top, left = (rng.integers(length - side + 1) for length in values.shape[:2])
    crop = values[top : top + side, left : left + side][:, :: rng.choice([-1, 1])] / 255
    return to_light(crop[..., rng.permutation(3)] if rng.random() < 0.3 else crop)


def leaves(rng: Rng, side: int, photographs: Photographs) -> np.ndarray:
    """Occluding shapes with a power law of sizes (Achddou, Gousseau and Ladjal, 2021)."""
    fine, count = 2 * side, int(np.exp(rng.uniform(np.log(60), np.log(5000))))
    labels = Image.new("I", (fine, fine))
    draw, smallest = ImageDraw.Draw(labels), rng.uniform(0.25, 0.6) * fine / count**0.5
    corners, upright = rng.choice([4, 6, 24], 2), rng.random() < 0.4
    # Real scenes are busy in some parts and plain in others.
    busy = _clouds(rng, 16, 3.0) > rng.uniform(-2, 0.3)
    for label in range(1, count + 1):
        radius, centre = min(smallest / rng.random() ** 0.55, fine / 2), rng.random(2)
        if not busy[tuple((16 * centre).astype(int))] and radius < fine / 10:
            continue
        turns = (np.arange(sides := rng.choice(corners)) + 0.5) * 2 * np.pi / sides
        stretch = np.exp(rng.normal(0, 0.7))
        outline = radius * (stretch * np.cos(turns) + 1j * np.sin(turns) / stretch)
        outline *= np.exp(1j * (rng.normal(0, 0.04) if upright else rng.uniform(0, np.pi)))
        outline += fine * complex(*centre)
        draw.polygon(list(zip(outline.real, outline.imag, strict=True)), fill=label)
    which = np.asarray(labels)
    greys = rng.normal(rng.uniform(0.3, 0.6), rng.uniform(0.08, 0.28), (count + 1, 1))
    colours = greys + rng.normal(0, rng.uniform(0.01, 0.1), (count + 1, 3)) + rng.normal(0, 0.05, 3)
    values = halved(to_light(colours.clip(0.02, 1)).astype(np.float32)[which])
    for _ in range(2):
        amounts = rng.exponential(rng.uniform(0.02, 0.25), count + 1) * rng.integers(
            0, 2, count + 1
        )
        texture = amounts[which[::2, ::2]] * _clouds(rng, side, rng.uniform(0.6, 2.4))
        values *= np.exp(texture.clip(-1.5, 1.5))[..., None]
    values *= np.exp(0.3 * _clouds(rng, side, 3.5))[..., None]
    if rng.random() < 0.4:
        share = blob(rng, side)
        values = share * photograph(rng, side, photographs) + (1 - share) * values
    return values.clip(0, 1)


def text(rng: Rng, side: int, photographs: Photographs) -> np.ndarray:
    paper, ink = _paper_and_ink(rng)
    page, size = Image.new("RGB", (2 * side, 2 * side), paper), int(rng.uniform(4.7, 9) ** 2)
    draw, font = ImageDraw.Draw(page), ImageFont.load_default(size)
    bold, margin = rng.integers(0, 1 + size // 25), rng.integers(0, side // 2)
    for top in range(rng.integers(side // 3), 2 * side, round(size * rng.uniform(1.1, 1.8))):
        words = ("".join(rng.choice(_LETTERS, rng.integers(2, 9))) for _ in range(6 * side // size))
        draw.text((margin, top), " ".join(words), ink, font, stroke_width=int(bold))
    tilt = rng.choice([0, rng.normal(0, 4)])
    return _drawn(rng, page.rotate(tilt, Image.Resampling.BICUBIC, fillcolor=paper))


def line_art(rng: Rng, side: int, photographs: Photographs) -> np.ndarray:
    paper, ink = _paper_and_ink(rng)
    page = Image.new("RGB", (2 * side, 2 * side), paper)
    draw = ImageDraw.Draw(page)
    for _ in range(rng.integers(12, 90)):
        start, size = rng.uniform(-20, 2 * side, 2), rng.exponential(side / 3, 2) + 8
        box, width = [*start, *(start + size)], int(rng.integers(2, 8))
        fill = tuple(rng.integers(0, 256, 3).tolist()) if rng.random() < 0.25 else None
        if rng.random() < 0.4:
            draw.line([*start, *(start + rng.normal(0, side / 2, 2))], ink, width)
        else:
            (draw.ellipse if rng.random() < 0.5 else draw.rectangle)(box, fill, ink, width)
    return _drawn(rng, page)


def stripes(rng: Rng, side: int, photographs: Photographs) -> np.ndarray:
    """Gratings, straight or wavy, over all of the frame or a part of another scene."""
    down, across = np.mgrid[:side, :side]
    angle, period = rng.choice([0, np.pi / 2, *rng.uniform(0, np.pi, 2)]), rng.uniform(2.2, 6) ** 2
    phase = (down * np.sin(angle) + across * np.cos(angle)) / period
    phase += rng.choice([0, 0.3, 1.5]) * _clouds(rng, side, 4.5)
    wave = np.sin(2 * np.pi * phase)
    if rng.random() < 0.25:
        wave *= np.sin(2 * np.pi * (down * np.cos(angle) - across * np.sin(angle)) / period)
    wave = (0.5 + wave * rng.choice([0.5, period / 7, period / 7])).clip(0, 1)[..., None]
    dark, bright = (
        to_light(rng.uniform(*ends) + rng.uniform(0, 0.1, 3)) for ends in [(0, 0.3), (0.5, 0.9)]
    )
    share = blob(rng, side) if rng.random() < 0.7 else 1
    return share * (dark + wave * (bright - dark)) + (1 - share) * photograph(
        rng, side, photographs
    )


def weave(rng: Rng, side: int, photographs: Photographs) -> np.ndarray:
    """Two crossed waves, mostly faint, over a part of a photograph."""
    places = np.add.outer(np.arange(side), 1j * np.arange(side)) / rng.uniform(2, 4) ** 2
    phases = 2 * np.pi * places * np.exp(1j * rng.choice([0, rng.uniform(0, np.pi)]))
    waves = (np.sin(phases.real) + np.sin(phases.imag))[..., None] * 10 ** rng.uniform(-1.8, -0.8)
    cloth, share = to_light(rng.uniform(0.35, 0.6, 3) + waves), blob(rng, side)
    return share * cloth + (1 - share) * photograph(rng, side, photographs)


def night(rng: Rng, side: int, photographs: Photographs) -> np.ndarray:
    """A dark scene, with lamps and signs far brighter than white."""
    values = (photograph, leaves)[rng.integers(2)](rng, side, photographs) * rng.uniform(0.02, 0.2)
    for top, left in rng.integers(0, side, (rng.integers(3, 25), 2)):
        rows, cols = rng.integers(1, 5, 2) * (rng.integers(1, 6, 2) if rng.random() < 0.15 else 1)
        tint = np.exp(rng.normal(0, 0.3, 3))
        values[top : top + rows, left : left + cols] = np.exp(rng.uniform(0, 4)) * tint
    return values


def blob(rng: Rng, side: int) -> np.ndarray:
    """(side, side, 1): 1 within a random outline that holds 15% to 60% of the frame."""
    height = _clouds(rng, side, 4.5)
    inside = height > np.quantile(height, rng.uniform(0.4, 0.85))
    return ndimage.gaussian_filter(inside.astype(float), 0.6)[..., None]


def _clouds(rng: Rng, side: int, slope: float) -> np.ndarray:
    """Noise of unit variance, whose power falls as the frequency to this `slope`."""
    frequency = np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side)) + 0.5 / side
    plane = fft.irfft2(
        fft.rfft2(rng.normal(size=(side, side))) / frequency ** (slope / 2), (side, side)
    )
    return (plane - plane.mean()) / plane.std()


def _paper_and_ink(rng: Rng) -> tuple[tuple[int, ...], tuple[int, ...]]:
    paper, ink = np.full(3, 255), np.zeros(3, int)
    if rng.random() < 0.6:
        paper = paper - rng.integers(0, 90) - rng.integers(0, 30, 3)
        ink = ink + rng.integers(0, 50) + rng.integers(0, 30, 3)
    pair = tuple(paper.tolist()), tuple(ink.tolist())
    return pair if rng.random() < 0.85 else pair[::-1]


def _drawn(rng: Rng, page: Image.Image) -> np.ndarray:
    """Evenly lit, as a scan is, or not."""
    values = halved(to_light(np.arange(256) / 255)[np.asarray(page)])
    shade = _clouds(rng, len(values), 5)[..., None]
    return values * np.exp(rng.choice([0, 0.15]) * (shade - shade.max()))


def halved(values: np.ndarray) -> np.ndarray:
    return (values[::2, ::2] + values[1::2, ::2] + values[::2, 1::2] + values[1::2, 1::2]) / 4


# Each with its share of the corpus.
SCENES: dict[Callable[[Rng, int, Photographs], np.ndarray], float] = {
    photograph: 0.45,
    leaves: 0.25,
    text: 0.09,
    line_art: 0.05,
    stripes: 0.07,
    night: 0.09,
}

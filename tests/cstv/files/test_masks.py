import numpy as np
import pytest
from PIL import Image

from cstv._files.masks import read_mask, valid_samples
from cstv._files.picture import Picture

VALID = np.random.default_rng(0).random((6, 7)) > 0.3
PIXELS = 0.9 * np.random.default_rng(1).random((6, 7, 3))
WHITE = VALID * np.uint8(255)


@pytest.mark.parametrize(
    "values",
    [VALID, VALID.astype(np.uint8), WHITE, np.dstack([WHITE] * 3), np.dstack([WHITE | 255, WHITE])],
)
def test_masks_as_pictures(tmp_path, values):
    Image.fromarray(values).save(tmp_path / "mask.png")
    np.testing.assert_array_equal(read_mask(tmp_path / "mask.png"), VALID, strict=True)


@pytest.mark.parametrize("dtype", [bool, int, float])
def test_masks_as_arrays_may_differ_by_channel(tmp_path, dtype):
    np.save(tmp_path / "mask.npy", (PIXELS > 0.5).astype(dtype))
    np.testing.assert_array_equal(read_mask(tmp_path / "mask.npy"), PIXELS > 0.5, strict=True)


def test_transparent_pixels_are_missing_only_if_their_colour_was_erased():
    assert valid_samples(Picture(PIXELS, VALID * 1.0)) is None
    erased = Picture(PIXELS * VALID[..., None], VALID * 1.0)
    np.testing.assert_array_equal(valid_samples(erased), VALID)


@pytest.mark.parametrize(
    ("mask", "cause"), [(VALID.T, "is 7x6 but the mask 6x7"), (VALID & False, "every pixel")]
)
def test_bad_masks(mask, cause):
    with pytest.raises(ValueError, match=cause):
        valid_samples(Picture(PIXELS), mask)

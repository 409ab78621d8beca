"""Camera raw files and DNG, developed by LibRaw into linear light."""

from typing import BinaryIO

import rawpy

from .colour import linear_profile
from .picture import Metadata, Samples, check_size


def decode(file: BinaryIO) -> Samples:
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(file)
            check_size(raw.sizes.raw_height, raw.sizes.raw_width)
            # No brightening and no curve: 65535 is where the sensor saturates.
            values = raw.postprocess(
                gamma=(1, 1),
                no_auto_bright=True,
                adjust_maximum_thr=0,
                output_bps=16,
                use_camera_wb=True,
            )
    except rawpy.LibRawFileUnsupportedError:
        raise ValueError(
            "is damaged, or from a camera that LibRaw does not know; convert it to DNG"
        ) from None
    metadata = Metadata(linear_profile(values), dropped=["EXIF"], developed=True)
    note = "developed to linear light, with the camera's white balance and sRGB's primaries"
    return Samples(values, metadata, linear=True, notes=[note])

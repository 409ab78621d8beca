"""What follows the picture in a file: mostly the video of a phone's motion photo."""

import re

from .picture import Metadata, Video

# The first box of an MP4 or QuickTime file, with a brand of four letters.
_VIDEO_START = re.compile(rb"\0\0\0[\x10-\xff]ftyp[ -~]{4}")
_MOMENT = re.compile(rb"(?:MotionPhoto|MicroVideo)PresentationTimestampUs(?:=['\"]|>)(\d{1,18})")
# Android's Motion Photo 1.0 and its forerunner. Both count the video from the end of the file.
_XMP = """<x:xmpmeta xmlns:x="adobe:ns:meta/">
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description rdf:about="" xmlns:GCamera="http://ns.google.com/photos/1.0/camera/"
 xmlns:Container="http://ns.google.com/photos/1.0/container/"
 xmlns:Item="http://ns.google.com/photos/1.0/container/item/"
 GCamera:MotionPhoto="1" GCamera:MotionPhotoVersion="1"
 GCamera:MotionPhotoPresentationTimestampUs="{moment}"
 GCamera:MicroVideo="1" GCamera:MicroVideoVersion="1" GCamera:MicroVideoOffset="{length}"
 GCamera:MicroVideoPresentationTimestampUs="{moment}">
<Container:Directory><rdf:Seq>
<rdf:li rdf:parseType="Resource"><Container:Item
 Item:Mime="image/jpeg" Item:Semantic="Primary" Item:Length="0" Item:Padding="{padding}"/></rdf:li>
<rdf:li rdf:parseType="Resource"><Container:Item
 Item:Mime="video/{kind}" Item:Semantic="MotionPhoto" Item:Length="{length}"/></rdf:li>
</rdf:Seq></Container:Directory>
</rdf:Description></rdf:RDF></x:xmpmeta>"""


def take_trailer(metadata: Metadata, trailer: bytes, xmp: bytes | None = None) -> None:
    """Keep a trailer that holds a video, and name any other but for padding."""
    if start := _VIDEO_START.search(trailer):
        moment = _MOMENT.search(xmp or b"")
        metadata.video = Video(trailer, start.start(), int(moment[1]) if moment else -1)
    elif trailer.strip(b"\0\xff \r\n"):
        metadata.dropped.append("appended data")


def xmp_of(video: Video) -> bytes:
    """The XMP by which galleries find the video that follows a JPEG."""
    return _XMP.format(
        moment=video.moment,
        padding=video.start,
        length=len(video.trailer) - video.start,
        kind="quicktime" if video.trailer.startswith(b"qt  ", video.start + 8) else "mp4",
    ).encode()

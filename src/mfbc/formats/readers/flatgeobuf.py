"""FlatGeobuf: a header, an optional spatial index, and the features of one layer."""

import re

from mfbc.formats.contents import Format, Request
from mfbc.formats.errors import FormatError
from mfbc.formats.layers.files import LAYER_OPTIONS, FileLayer
from mfbc.formats.stream.source import Source

# The magic bytes, then the header's size. Its zero byte ends the text in which other drivers seek a mark.
SIGNATURE = re.compile(rb"fgb\x03fgb....\0", re.DOTALL)


def read(source: Source, request: Request) -> FileLayer:
    from mfbc.formats.layers import gdal

    if not SIGNATURE.match(source.magic):
        raise FormatError("it does not begin as a FlatGeobuf file does")
    with gdal.private_folder("a FlatGeobuf file") as folder:
        import pyogrio

        path = gdal.copy(source.bytes_blocks(), folder / "layer.fgb")
        claimed = pyogrio.read_info(path)["features"]  # A file that was written as a stream claims none.
        layer = gdal.read_layer(path, "FlatGeobuf")
        gdal.check_complete(layer.frame, claimed if claimed > 0 else None)
        return request.wanted.only(layer)


FORMAT = Format(
    "flatgeobuf",
    read,
    lambda source: SIGNATURE.match(source.magic),
    (".fgb",),
    aliases=("fgb",),
    options=LAYER_OPTIONS,
)

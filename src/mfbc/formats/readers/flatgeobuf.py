"""FlatGeobuf: a header, an optional spatial index, and the features of one layer."""

import re

from mfbc.formats.contents import Format, Request
from mfbc.formats.errors import FormatError
from mfbc.formats.layers.files import LAYER_OPTIONS, FileLayer
from mfbc.formats.stream.source import Source

# The magic bytes, then the header's size. Its zero byte ends the text in which other drivers seek a mark.
SIGNATURE = re.compile(rb"fgb\x03fgb....\0", re.DOTALL)
MAGIC_BYTES = 8


def read(source: Source, request: Request) -> FileLayer:
    from mfbc.formats.layers import gdal

    if not SIGNATURE.match(source.magic):
        raise FormatError("it does not begin as a FlatGeobuf file does")
    with gdal.private_folder("a FlatGeobuf file") as folder:
        import pyogrio

        path = gdal.copy(source.bytes_blocks(), folder / "layer.fgb")
        claimed = pyogrio.read_info(path)["features"]
        # The driver's own way to Arrow gives invalid arrays if a feature has no geometry (GDAL 3.12).
        with gdal.configured("OGR_FLATGEOBUF_STREAM_BASE_IMPL", "YES"):
            layer = gdal.read_layer(path, "FlatGeobuf")
        gdal.check_complete(layer.frame, claimed if claimed > 0 else _count_features(path.read_bytes()))
        return request.wanted.only(layer)


def _count_features(data: bytes) -> int:
    """Count the features of a file that states no count, and so has no index. Each begins with its size."""
    offset, count = MAGIC_BYTES, -1  # The header comes first, in the same form.
    while offset < len(data):
        offset, count = offset + 4 + int.from_bytes(data[offset : offset + 4], "little"), count + 1
    if offset > len(data):
        raise FormatError("it is cut short")
    return count


FORMAT = Format(
    "flatgeobuf",
    read,
    lambda source: SIGNATURE.match(source.magic),
    (".fgb",),
    aliases=("fgb",),
    options=LAYER_OPTIONS,
)

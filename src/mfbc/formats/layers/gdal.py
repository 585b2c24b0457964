"""Reading with GDAL, by way of pyogrio.

GDAL takes a name for an address or an archive, picks a driver by a file's content, and opens what lies beside
the file. So it never sees the user's path: a reader checks the signature, and copies the file under a fixed
name into a private folder. The signature and that name's suffix leave only one driver.
"""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.layers.columns import nullable_type, times, with_geometry
from mfbc.formats.layers.files import FileLayer, prevailing_kind, require_libraries
from mfbc.formats.readers._libraries import library_errors
from mfbc.runtime.budget import reserve

DECLARED_KINDS = {"Point": "points", "LineString": "lines", "Curve": "lines", "Polygon": "polygons"}
# The memory that a layer takes on its way to a graph: for a row, and for a byte of Arrow's table.
ROW_BYTES, TABLE_COPIES = 500, 4
LAST_PLAIN_TYPE = 7  # In WKB, higher codes are curves and surfaces. 1000 is added for Z, and 2000 for M.


@contextmanager
def private_folder(kind: str) -> Iterator[Path]:
    """Make a temporary folder. In the block, the libraries' errors become `FormatError`, and none warns.

    GDAL's warnings do not tell harm from trifles, so each reader checks by itself that nothing was lost.
    """
    import tempfile

    require_libraries(kind)
    with tempfile.TemporaryDirectory(prefix="mfbc-") as folder, warnings.catch_warnings(action="ignore"):
        if re.search(r"[!?;]", folder):  # pyogrio would take the path apart.
            raise FormatError("GDAL cannot use a temporary folder with !, ? or ; in its path; set TMPDIR")
        try:
            with library_errors(kind):
                yield Path(folder)
        except FormatError as error:
            raise FormatError(re.sub(re.escape(folder) + ".?", "", error.cause)) from None


@contextmanager
def configured(option: str, value: str) -> Iterator[None]:
    """Set one of GDAL's options in the block."""
    import pyogrio

    before = pyogrio.get_gdal_config_option(option)
    pyogrio.set_gdal_config_options({option: value})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({option: before})


def copy(blocks: Iterable[bytes], path: Path) -> Path:
    """Write the blocks to a file in the private folder."""
    with path.open("wb") as file:
        file.writelines(blocks)
    return path


def layer_kind(path: Path, layer: str, declared: str) -> str | None:
    """Tell what a layer holds: by its declared type or, if that is mixed or unknown, by its geometries."""
    for word, kind in DECLARED_KINDS.items():
        if word in declared:
            return kind
    return prevailing_kind(_plain_geometries(path, layer))


def read_layer(path: Path, driver: str, layer: str | None = None, **options: Any) -> FileLayer:
    """Read a layer, or the only one. The `options` are those of `pyogrio.read_arrow`."""
    import pyogrio

    info = pyogrio.read_info(path, layer=layer)
    if info["driver"] != driver:
        raise FormatError(f"GDAL takes it for a file of the format {info['driver']}")
    meta, table = _table(path, layer, options)
    table, text_notes = _validated(table)
    place = table.num_columns - 1  # GDAL puts the feature ids first, and the geometry last.
    geometries, notes = _geometries(table.column(place).to_numpy(), path, layer)
    columns = table.remove_column(place).to_pandas(types_mapper=nullable_type, use_threads=False)
    for name, dtype in zip(info["fields"], info["dtypes"], strict=True):
        if str(dtype).startswith("datetime") and table.schema.field(name).type == "string":
            columns[name] = times(columns[name])
    if options.get("return_fids"):
        columns = columns.set_index(columns.columns[0])
    return FileLayer(with_geometry(columns, geometries, meta["crs"]), info["layer_name"], notes + text_notes)


def check_complete(frame: Any, rows: int, geometries: int | None = None) -> None:
    """Refuse a frame with fewer rows or geometries than the file has. GDAL skips what it cannot read."""
    if len(frame) != rows:
        raise FormatError(
            f"it is damaged or cut short: it claims {rows:,} rows, but {len(frame):,} were read"
        )
    if geometries is not None and (lost := geometries - int((~frame.geometry.isna()).sum())) > 0:
        raise FormatError(f"it is damaged: {lost:,} of its {geometries:,} geometries cannot be read")


def _table(path: Path, layer: str | None, options: dict[str, Any]) -> tuple[dict[str, Any], Any]:
    """Return pyogrio's description of a layer, and its rows as an Arrow table, within the memory budget."""
    import pyarrow as pa
    import pyogrio

    batches, needed = [], 0
    with pyogrio.open_arrow(path, layer, use_pyarrow=True, datetime_as_string=True, **options) as opened:
        meta, reader = opened
        for batch in reader:
            batches.append(batch)
            reserve(needed := needed + ROW_BYTES * len(batch) + TABLE_COPIES * batch.nbytes)
        return meta, pa.Table.from_batches(batches, reader.schema)


def _validated(table: Any) -> tuple[Any, tuple[str, ...]]:
    """Check the arrays, and mend text that is not UTF-8, as a value cut to its column's width may not be."""
    import pyarrow as pa

    notes = []
    for place, name in enumerate(table.column_names):
        column = table.column(place)
        try:
            column.validate(full=True)
        except pa.ArrowInvalid:
            if column.type != pa.string():
                raise
            (raw := column.cast(pa.binary())).validate(full=True)
            texts = [None if one is None else one.decode(errors="replace") for one in raw.to_pylist()]
            table = table.set_column(place, name, pa.array(texts, pa.string()))
            notes.append(f"bytes that are not UTF-8 replaced in column {quoted(name)}")
    return table, tuple(notes)


def _geometries(wkb: Any, path: Path, layer: str | None) -> tuple[Any, tuple[str, ...]]:
    """Return Shapely's geometries for a column of WKB, and the summary's notes on what was changed."""
    import shapely

    starts = {one[:5] for one in wkb if one}
    codes = {int.from_bytes(start[1:], "little" if start[0] else "big") & 0xFFFF for start in starts}
    notes = ("curves replaced by short straight segments",) * any(c % 1000 > LAST_PLAIN_TYPE for c in codes)
    notes += ("M values dropped",) * any(code >= 2000 for code in codes)
    if notes or any(code % 1000 == LAST_PLAIN_TYPE for code in codes):  # A collection may hide a curve.
        return _plain_geometries(path, layer), notes
    return shapely.from_wkb(wkb, on_invalid="fix"), ()


def _plain_geometries(path: Path, layer: str | None) -> Any:
    """Read the geometries a feature at a time. Only this way does pyogrio linearise curves and drop M."""
    import pyogrio.raw
    import shapely

    return shapely.from_wkb(pyogrio.raw.read(path, layer=layer, columns=[])[2], on_invalid="fix")

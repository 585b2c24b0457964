"""Write a Shapefile, as its several files or in a zip archive, with column names of at most 10 bytes."""

import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import shapely

from mfbc.errors import InputError
from mfbc.formats.layers.shapes import HEADER_BYTES, stated_length
from mfbc.formats.writers.layers.dbase import clipped, write_dbase
from mfbc.formats.writers.layers.fields import (
    Features,
    features,
    only_lines,
    same_dimensions,
    warn_of_change,
    without_empty,
)
from mfbc.formats.writers.layers.gdal import GdalLayer, copy_file, incomplete, private_folder
from mfbc.formats.writers.layers.side_files import main_file, side_files
from mfbc.runtime.files import AnyPath, atomic_writes

FORMAT = "a Shapefile"
MAX_NAME_BYTES = 10
# The short forms of the measures, to which a radius is added.
MEASURES = {
    "betweenness": "betw",
    "closeness": "clos",
    "eccentricity": "ecc",
    "farness": "far",
    "gravity": "grav",
    "harmonic": "harm",
    "reach": "reach",
}
WITH_RADIUS = re.compile(rf"({'|'.join(MEASURES)})_(\d[\d.e+-]*)")
OTHER_SCORES = {"standard_error": "std_error", "removal_step": "rem_step"}


def short_names(names: Collection[str]) -> dict[str, str]:
    """Give each name one of at most 10 bytes, distinct in any letter case, and report each change."""
    short = {name: name for name in names if next(_candidates(name)) == name}
    used = set(map(str.lower, short))
    for name in names:
        if name not in short:
            short[name] = next(each for each in _candidates(name) if each.lower() not in used)
            used.add(short[name].lower())
    changed = (f"{name} is {short[name]}" for name in names if name != short[name])
    warn_of_change(f"a Shapefile's column names have at most {MAX_NAME_BYTES} bytes", changed)
    return short


def _candidates(name: str) -> Iterator[str]:
    """Yield short forms of a name, the best first, such as "betw_1600" for "betweenness_1600"."""
    if found := WITH_RADIUS.fullmatch(name):  # The measure gives way to a long radius, down to one letter.
        radius = found[2].replace(".", "_").replace("+", "").replace("-", "m")
        name = f"{MEASURES[found[1]][: max(MAX_NAME_BYTES - len(radius) - 1, 1)]}_{radius}"
    yield clipped(OTHER_SCORES.get(name, name), MAX_NAME_BYTES).rstrip()
    for number in count(2):
        yield f"{clipped(name, MAX_NAME_BYTES - 1 - len(str(number)))}_{number}"


def write_shapefile(frame: Any, path: AnyPath) -> None:
    """Replace a Shapefile's files together, and remove the old side files that the new one lacks."""
    path = main_file(path)
    with _parts(frame) as parts:
        case = str.upper if path.suffix.isupper() else str.lower
        targets = [path if part.suffix == ".shp" else path.with_suffix(case(part.suffix)) for part in parts]
        with atomic_writes(targets, side_files(path)) as files:
            for part, file in zip(parts, files, strict=True):
                copy_file(part, file)


def write_zipped(frame: Any, file: BinaryIO, name: str) -> None:
    """Write a zip archive of a Shapefile's files."""
    with _parts(frame) as parts, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for part in parts:
            archive.write(part, name + part.suffix)


@contextmanager
def _parts(frame: Any) -> Iterator[list[Path]]:
    """Yield the files of a Shapefile, in a private folder."""
    fields, geometry, crs = features(frame)
    names = short_names(fields)
    geometry = same_dimensions(only_lines(without_empty(geometry, FORMAT), FORMAT), FORMAT)
    kind = "Point" if shapely.get_dimensions(geometry).max() < 1 else "LineString"
    shapes = GdalLayer.of(Features({}, geometry, crs), kind=kind + " Z" * bool(shapely.has_z(geometry).any()))
    with private_folder() as folder:
        shapes.write(folder / "layer.shp", "ESRI Shapefile")
        _check_complete(folder / "layer.shp", len(geometry), crs is not None)
        with (folder / "layer.dbf").open("wb") as file:
            write_dbase({names[name]: column for name, column in fields.items()}, file)
        (folder / "layer.cpg").write_text("UTF-8")
        yield sorted(folder.iterdir(), key=lambda part: part.suffix != ".shp")


def _check_complete(path: Path, rows: int, has_crs: bool) -> None:
    """Check the sizes of the files that GDAL wrote. The header gives that of the first."""
    with path.open("rb") as file:
        size = stated_length(file.read(HEADER_BYTES))
    if path.stat().st_size != size or path.with_suffix(".shx").stat().st_size != HEADER_BYTES + 8 * rows:
        raise incomplete(path)
    if has_crs and not path.with_suffix(".prj").exists():
        raise InputError("a Shapefile cannot hold this coordinate system; write .gpkg")
    if has_crs and not path.with_suffix(".prj").read_bytes().rstrip().endswith(b"]"):
        raise incomplete(path)

"""Write a Shapefile, as its several files or in a zip archive, with column names of at most 10 bytes."""

import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import shapely

from mfbc.errors import InputError
from mfbc.formats.writers.layers.dbase import clipped, write_dbase
from mfbc.formats.writers.layers.fields import Features, features, warn_of_change
from mfbc.formats.writers.layers.gdal import (
    copy_file,
    private_folder,
    same_dimensions,
    without_empty,
    write_features,
)
from mfbc.formats.writers.layers.side_files import side_files
from mfbc.graph.origin import counted
from mfbc.runtime.files import AnyPath, atomic_writes

MAX_NAME_BYTES = 10
# The short forms of the scores' names, to which a radius is added.
ABBREVIATIONS = {
    "betweenness": "betw",
    "closeness": "clos",
    "eccentricity": "ecc",
    "farness": "far",
    "gravity": "grav",
    "harmonic": "harm",
    "reach": "reach",
    "standard_error": "std_error",
    "removal_step": "step",
}
LINE_TYPES = (1, 2, 5)  # Shapely's numbers of LineString, LinearRing and MultiLineString.


def short_names(names: Iterable[str]) -> dict[str, str]:
    """Give each name one of at most 10 bytes, distinct in any letter case. One that fits keeps it."""
    names = list(names)
    short = {name: name for name in names if len(name.encode()) <= MAX_NAME_BYTES}
    used = {name.lower() for name in short}
    for name in names:
        if name not in short:
            short[name] = next(each for each in _candidates(name) if each.lower() not in used)
            used.add(short[name].lower())
    return {name: short[name] for name in names}


def score_names(names: Iterable[str]) -> dict[str, str]:
    """Shorten the names of scores, and say how. Every name with a radius is, so that a measure's match."""
    abbreviated = {name: _abbreviated(name) for name in names}
    short = short_names(abbreviated.values())
    return _announced({name: short[each] for name, each in abbreviated.items()})


def _announced(names: dict[str, str]) -> dict[str, str]:
    changed = (f"{name} is {short}" for name, short in names.items() if name != short)
    warn_of_change(f"a Shapefile's column names have at most {MAX_NAME_BYTES} bytes", changed)
    return names


def _abbreviated(name: str) -> str:
    """Return "betw_1600" for "betweenness_1600". The measure gives way to a long radius, down to a letter."""
    measure, _, radius = name.partition("_")
    if not radius or measure not in ABBREVIATIONS:
        return name if len(name) <= MAX_NAME_BYTES else ABBREVIATIONS.get(name, name)
    radius = radius.replace(".", "_").replace("+", "").replace("-", "m")
    return f"{ABBREVIATIONS[measure][: max(MAX_NAME_BYTES - len(radius) - 1, 1)]}_{radius}"


def _candidates(name: str) -> Iterator[str]:
    yield clipped(name, MAX_NAME_BYTES).rstrip()
    for number in count(2):
        yield f"{clipped(name, MAX_NAME_BYTES - 1 - len(str(number)))}_{number}"


def write_shapefile(frame: Any, path: AnyPath) -> None:
    """Replace a Shapefile's files together, and remove the old side files that the new one lacks."""
    path = Path(path)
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
    names = _announced(short_names(fields))
    kinds = shapely.get_type_id(geometry)
    is_line = np.isin(kinds, LINE_TYPES)
    if is_line.any() and (others := int((~is_line & (kinds >= 0)).sum())):
        warn_of_change(
            f"a Shapefile of lines holds no other shapes, so {counted(others, 'row')} will have none"
        )
        geometry = np.where(is_line, geometry, np.array(None))
    geometry = same_dimensions(without_empty(geometry, "a Shapefile"), "a Shapefile")
    kind = ("LineString" if is_line.any() else "Point") + " Z" * bool(shapely.has_z(geometry).any())
    with private_folder() as folder:
        write_features(Features({}, geometry, crs), folder / "layer.shp", "ESRI Shapefile", kind)
        if crs is not None and not (folder / "layer.prj").exists():
            raise InputError("a Shapefile cannot hold this coordinate system; write .gpkg")
        with (folder / "layer.dbf").open("wb") as file:
            write_dbase({names[name]: array for name, array in fields.items()}, file)
        (folder / "layer.cpg").write_text("UTF-8")
        yield sorted(folder.iterdir(), key=lambda part: part.suffix != ".shp")

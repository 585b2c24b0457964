"""Shapefiles: a .shp file with its side files, or a zip file with one or more of those sets."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from mfbc.formats.contents import Format, Request
from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.layers.files import LAYER_OPTIONS, FileLayer
from mfbc.formats.stream.compression import shapefiles
from mfbc.formats.stream.source import Source, seekable

SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")  # The files that are read; spatial indexes are not.

Opener = Callable[[str], IO[bytes]]


def read(source: Source, request: Request) -> FileLayer:
    import shutil

    from mfbc.formats.layers import gdal, shapes

    with gdal.private_folder("a Shapefile") as folder, _files(source) as (layers, names, opened):
        name = request.wanted.choose({one: partial(_kind, opened, layers[one]) for one in layers})
        stem = layers[name][: -len(".shp")] if layers[name].lower().endswith(".shp") else layers[name]
        own = {suffix: _side_file(stem, suffix, names) for suffix in SUFFIXES} | {".shp": layers[name]}
        for suffix, member in own.items():
            if member is not None:
                with opened(member) as file, (folder / f"layer{suffix}").open("wb") as target:
                    shutil.copyfileobj(file, target)
        layer = shapes.read_checked(folder / "layer.shp")
        chosen = (f"layer {quoted(name)}",) * (len(layers) > 1)
        return FileLayer(layer.frame, PurePosixPath(name).name, chosen + layer.notes)


@contextmanager
def _files(source: Source) -> Iterator[tuple[dict[str, str], list[str], Opener]]:
    """Yield the .shp files by their layers' names, all files of the folder or archive, and their opener."""
    import zipfile

    if members := shapefiles(source.members):
        stems = [PurePosixPath(member).stem for member in members]
        if len(set(stems)) < len(stems):
            stems = [member[: -len(".shp")] for member in members]
        with ExitStack() as stack:
            archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(seekable(source, copy=False))))
            yield dict(zip(stems, members, strict=True)), list(source.members), archive.open
    elif not _begins_as_shp(source):
        raise FormatError("it does not begin as a Shapefile does")
    elif source.packed or source.path is None:
        raise FormatError("a Shapefile is several files; name the plain .shp file, or a zip file of them all")
    else:
        path = Path(source.path)
        if path.suffix.lower() != ".shp" or not any(path.with_suffix(s).exists() for s in (".shx", ".SHX")):
            path = path.resolve()  # If it is a link, the side files lie beside its target.
        stem = path.stem.casefold()
        names = [one.name for one in os.scandir(path.parent) if one.name.casefold().startswith(stem)]
        names = [name for name in names if (path.parent / name).is_file()]
        yield {path.stem: path.name}, names, lambda name: (path.parent / name).open("rb")


def _side_file(stem: str, suffix: str, names: list[str]) -> str | None:
    """Find a side file in any letter case. One whose stem is spelled like that of the .shp file wins."""
    alike = sorted(name for name in names if name.casefold() == (stem + suffix).casefold())
    if exact := [name for name in alike if name.startswith(stem)]:
        return exact[-1]
    has_twin = sum(name.casefold() == f"{stem}.shp".casefold() for name in names) > 1
    return alike[0] if alike and not has_twin else None


def _kind(opened: Opener, member: str) -> str | None:
    """Tell what a .shp file holds, by the type in its header. Types with Z or M are 10 or 20 higher."""
    with opened(member) as file:
        code = int.from_bytes(file.read(36)[32:], "little")
    return {1: "points", 8: "points", 3: "lines", 5: "polygons"}.get(code % 10) if code < 30 else None


def _begins_as_shp(source: Source) -> bool:
    """Test the header's file code, 9994, and its version, 1000."""
    return source.magic.startswith(b"\0\0\x27\x0a") and source.magic[28:32] == b"\xe8\x03\0\0"


def _is_shapefile(source: Source) -> bool:
    if source.suffix in SUFFIXES[1:] and (_begins_as_shp(source) or b"\0" in source.magic[:32]):
        raise FormatError("it is a side file of a Shapefile; name the .shp file")
    return _begins_as_shp(source) or bool(shapefiles(source.members))


FORMAT = Format("shapefile", read, _is_shapefile, (".shp",), aliases=("shp",), options=LAYER_OPTIONS)

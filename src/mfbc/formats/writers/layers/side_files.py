"""The files that make up a Shapefile."""

import os
from pathlib import Path

from mfbc.errors import InputError
from mfbc.runtime.files import AnyPath, check_writable, same_file

# What is written beside the shapes: their offsets, attributes, coordinate system and encoding.
WRITTEN = (".shx", ".dbf", ".prj", ".cpg")
# What other programs add: a second coordinate system, spatial indexes, and indexes of attributes.
ADDED = (".qpj", ".qix", ".sbn", ".sbx", ".fbn", ".fbx", ".ain", ".aih", ".ixs", ".mxs", ".idm", ".ind")


def main_file(path: AnyPath) -> Path:
    """Return the path of the shapes. Of a link that has no side files, it is the target, which has them."""
    path, target = Path(path), Path(os.path.realpath(path))
    has_own = any(path.with_suffix(suffix).exists() for suffix in (".shx", ".SHX"))
    return target if target.suffix.lower() == ".shp" and path.is_symlink() and not has_own else path


def side_files(path: AnyPath) -> list[Path]:
    """Return the side files that a Shapefile has now, with their suffixes in either letter case."""
    main = main_file(path)
    paths = (main.with_suffix(case(suffix)) for case in (str.lower, str.upper) for suffix in WRITTEN + ADDED)
    return list(filter(os.path.exists, paths))


def check_side_files(path: AnyPath) -> None:
    """Refuse a Shapefile whose old side files could not be replaced."""
    for side in side_files(path):
        check_writable(side)


def check_spares(path: AnyPath, read: AnyPath) -> None:
    """Refuse a Shapefile that would replace the file that was `read`, or a side file of that."""
    kept = [Path(read)]
    if kept[0].suffix.lower() == ".shp":  # A reader takes side files in any letter case.
        main = main_file(read)
        names = {main.with_suffix(suffix).name.casefold() for suffix in WRITTEN}
        kept += [each for each in main.parent.iterdir() if each.name.casefold() in names]
    for side in side_files(path):
        if any(same_file(side, each) for each in kept):
            raise InputError(f"its side file {side} would overwrite a file of the input {read}")

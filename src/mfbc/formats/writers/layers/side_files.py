"""The files that make up a Shapefile."""

import os
from pathlib import Path

from mfbc.runtime.files import AnyPath

# Its index, attributes, coordinate system and encoding; then the indexes and notes that other programs add.
SIDE_SUFFIXES: tuple[str, ...] = (".shx", ".dbf", ".prj", ".cpg")
SIDE_SUFFIXES += (
    ".qpj",
    ".qix",
    ".sbn",
    ".sbx",
    ".fbn",
    ".fbx",
    ".ain",
    ".aih",
    ".ixs",
    ".mxs",
    ".idm",
    ".ind",
)


def side_files(path: AnyPath) -> list[Path]:
    """Return the paths that a Shapefile's side files may have, in either case. Any other file has none."""
    if not os.fspath(path).lower().endswith(".shp"):
        return []
    return [
        Path(path).with_suffix(case(suffix)) for case in (str.lower, str.upper) for suffix in SIDE_SUFFIXES
    ]

"""The list of input formats, and the recognition of a file's format."""

import pkgutil
from functools import cache
from importlib import import_module

from mfbc.errors import InputError
from mfbc.formats import readers
from mfbc.formats.contents import Format, Request
from mfbc.formats.errors import FormatError
from mfbc.formats.stream.source import Source
from mfbc.formats.text.tables import interpret_text

FALLBACK = "edgelist"
TABLES = ("edgelist", "adjacency", "adjlist")  # The formats that differ only in the layout of a table.
# Formats that have no reader, and whose lines would be misread as an edge list.
UNSUPPORTED_SUFFIXES = (".dl", ".dot", ".gdf", ".gv", ".lgl", ".tgf")


@cache
def formats() -> list[Format]:
    """Return the `FORMAT` of each module in `readers` whose name does not begin with an underscore."""
    modules = pkgutil.iter_modules(readers.__path__, f"{readers.__name__}.")
    return [import_module(module.name).FORMAT for module in modules if "._" not in module.name]


def format_named(name: str) -> Format:
    """Look up a format by its name or an alias, in any letter case."""
    wanted = str(name).lower().lstrip(".")
    for format in formats():
        if wanted in (format.name, *format.aliases):
            return format
    raise InputError(f"there is no format {name!r}; the formats are {', '.join(f.name for f in formats())}")


def recognise(source: Source, request: Request) -> tuple[Format, bool]:
    """Return the file's format, and whether that is only a guess from the shape of the first rows.

    A signature wins over the suffix, and the suffix over the shape. Any other file is a table.
    Signatures are tried in the modules' order, in which GeoJSON and GeoParquet precede JSON and Parquet.
    """
    for format in formats():
        if format.signature(source):
            return format, False
    for format in formats():
        if source.suffix in format.suffixes:
            return format, False
    if request.source is None:
        for format in formats():
            if (request.header is None or "header" in format.options) and format.fits(source):
                return format, True
        if source.suffix in UNSUPPORTED_SUFFIXES:
            raise FormatError(
                f"there is no reader for {source.suffix} files; save the graph as an edge list or GraphML, "
                f"or pass --format {FALLBACK} if each line is an edge"
            )
    return format_named(interpret_text(source, request, None)[1].layout), True


def layer_format(source: Source) -> Format | None:
    """Return the geographic format that the file's signature or else its suffix shows, if any."""
    geographic = [format for format in formats() if "layer" in format.options]
    signed = next((format for format in geographic if format.signature(source)), None)
    return signed or next((format for format in geographic if source.suffix in format.suffixes), None)

"""`FileLayer`, which the reader of a geographic format returns, and the choice among a file's layers."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mfbc.formats.errors import FormatError, listed, quoted
from mfbc.runtime.extras import require

LAYER_OPTIONS = ("source", "target", "layer", "snap", "split", "oneway")  # `Format.options` of such a format.
KINDS = ("points", "lines", "polygons")  # By their dimension.


class FileLayer(NamedTuple):
    """A layer as the file holds it. The package's docstring says what the frame keeps."""

    frame: Any  # A GeoDataFrame.
    name: str | None = None  # None if the file gives it no name.
    notes: tuple[str, ...] = ()  # Phrases for the summary line.


class Wanted(NamedTuple):
    """Which layer to read."""

    name: str | None = None
    kind: str = "lines"  # One of `KINDS`. It decides if no name is given.
    flag: str = "--layer"  # The flag that gives the name.

    def choose(self, kinds: Mapping[str, Callable[[], str | None]]) -> str:
        """Return the name of the layer. `kinds` has a function for each that tells what it holds."""
        names = list(kinds)
        if not names:
            raise FormatError("it has no layer of geometries")
        if self.name is not None:
            alike = [name for name in names if name.casefold() == str(self.name).casefold()]
            if self.name not in names and len(alike) != 1:
                raise FormatError(f"it has no layer {quoted(self.name)}; its layers are {listed(names)}")
            return self.name if self.name in names else alike[0]
        fitting = names if len(names) == 1 else [name for name in names if kinds[name]() == self.kind]
        if not fitting:
            raise FormatError(f"none of its layers ({listed(names)}) holds {self.kind}")
        if len(fitting) > 1:
            raise FormatError(
                f"it has {len(fitting)} layers of {self.kind} ({listed(fitting)}); choose with {self.flag}"
            )
        return fitting[0]

    def only(self, layer: FileLayer) -> FileLayer:
        """Return the layer of a file that can hold only one, unless another was asked for."""
        if self.name is not None and layer.name is None:
            raise FormatError(f"it holds one layer, which has no name; leave out {self.flag}")
        self.choose({layer.name or "": lambda: self.kind})
        return layer


def require_libraries(kind: str) -> None:
    """Say what to install if the `geo` extra is missing. `kind` is as in "reading a GeoPackage"."""
    for library in ("geopandas", "pyogrio", "pyproj", "shapely"):
        require(library, f"reading {kind}")


def prevailing_kind(geometries: Any) -> str | None:
    """Return the one of `KINDS` that most of Shapely's geometries are, or None if all are missing."""
    import numpy as np
    import shapely

    dimensions = shapely.get_dimensions(geometries)
    counts = np.bincount(dimensions[dimensions >= 0])
    return KINDS[counts.argmax()] if len(counts) else None

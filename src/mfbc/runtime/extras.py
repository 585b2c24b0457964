"""Optional dependencies, and the extras of mfbc that install them."""

from importlib.util import find_spec

from mfbc.errors import InputError

EXTRA_OF_LIBRARY = {"matplotlib": "plot", "openpyxl": "excel"}
EXTRA_OF_LIBRARY |= dict.fromkeys(("geopandas", "pyogrio", "pyproj", "shapely"), "geo")


def require(library: str, purpose: str) -> None:
    """Raise an `InputError` that says what to install if `library` is missing. It is not imported."""
    if find_spec(library) is None:
        package = f'"mfbc[{EXTRA_OF_LIBRARY[library]}]"' if library in EXTRA_OF_LIBRARY else library
        raise InputError(f"{purpose} needs {library}: run pip install {package}")

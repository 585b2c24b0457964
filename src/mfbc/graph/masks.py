"""Recognition of NumPy's masked arrays without importing `numpy.ma`, which is slow to load."""

import sys
from typing import Any


def is_masked_array(values: Any) -> bool:
    """Tell whether this is a masked array. None can exist before its module is loaded."""
    return isinstance(values, getattr(sys.modules.get("numpy.ma"), "MaskedArray", ()))


def is_masked(values: Any) -> bool:
    """Tell whether this is a masked array in which some value is masked."""
    return is_masked_array(values) and bool(sys.modules["numpy.ma"].is_masked(values))

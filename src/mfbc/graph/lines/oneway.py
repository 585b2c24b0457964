"""The values of a column that says which streets are one-way."""

from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.columns import quoted
from mfbc.runtime.arrays import Array

FORWARD, BOTH, BACKWARD = 1, 0, -1  # Forward is the direction in which the line is drawn.
# OpenStreetMap's values, booleans, and the "from-to" and "to-from" of many street files. A street that is
# reversible or alternating is open in each direction at some time.
WORDS = {
    **dict.fromkeys(("yes", "true", "1", "y", "t", "ft"), FORWARD),
    **dict.fromkeys(("-1", "reverse", "tf"), BACKWARD),
    **dict.fromkeys(("no", "false", "0", "n", "f", "", "nan", "none", "reversible", "alternating"), BOTH),
}
# Geofabrik's Shapefiles have only these three, of which T and F are no booleans.
GEOFABRIK = {"f": FORWARD, "t": BACKWARD, "b": BOTH}


def directions(column: Any) -> Array:
    """Return FORWARD, BOTH or BACKWARD for each value of a pandas column. A missing value means BOTH."""
    code, texts = column.astype(str).where(column.notna(), "").factorize()
    words = [text.strip().lower().removesuffix(".0") for text in texts]
    meanings = WORDS | GEOFABRIK if "b" in words else WORDS
    for index, word in enumerate(words):
        if word not in meanings:
            raise InputError(
                f"row {int(np.argmax(code == index)) + 1:,} has {quoted(texts[index])} in column "
                f"{column.name!r}, which says nothing of one-way streets; the usual values are yes, no, -1, "
                "true, false, 1 and 0"
            )
    return np.array([meanings[word] for word in words], np.int8)[code]

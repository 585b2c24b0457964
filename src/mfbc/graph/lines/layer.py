"""The layer behind a graph: its rows, and which edges each of them became."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mfbc.runtime.arrays import Floats, Offsets


@dataclass(frozen=True, eq=False)
class Layer:
    """This is `Origin.layer`. The junctions are `Origin.coordinates`, in the frame's coordinate system."""

    frame: Any  # A copy of the GeoDataFrame, with every row, column and geometry as given.
    row: Offsets  # For each of the input's own edges: the position of its row.
    share: Floats  # For each of those edges: its share of its row's length.
    name: str | None = None  # The layer's name in its file.
    joined: bool = False  # The geometry made the vertices, so their labels are only numbers.
    lengths_unused: bool = False  # The graph is unweighted, though nobody asked for that.

    def by_row(self, values: Floats) -> Floats:
        """Turn a value for each of the input's own edges into one for each row.

        A row that became several edges has their mean, weighted by length. A row without a line has 0.
        """
        return np.bincount(self.row, values * self.share, len(self.frame)).astype(np.float64, copy=False)

"""Position the vertices of a small graph by stress majorisation.

The layout lowers the stress Σ (‖x_i − x_j‖ − d_ij)² / d_ij², where d_ij is the number of edges between two
vertices. Each step minimises a quadratic upper bound on the stress. Its linear system always has the same
matrix, which is inverted once. The same graph always gets the same layout.

References
----------
E. R. Gansner, Y. Koren and S. North, "Graph Drawing by Stress Majorization", Graph Drawing (GD 2004),
LNCS 3383, 2005. doi:10.1007/978-3-540-31843-9_25
"""

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csgraph

from mfbc.graph.graph import Graph
from mfbc.graph.statistics import adjacency, components
from mfbc.runtime.arrays import Floats, Offsets

# A larger drawing is unreadable, and takes more than a few seconds, since each step costs O(n²).
MAX_LAYOUT_VERTICES = 1500
MAX_LAYOUT_EDGES = 20_000
MAJORISATION_STEPS = 100
HOPS_BETWEEN_GROUPS = 5.0


def stress_layout(graph: Graph, group: Offsets | None = None) -> Floats | None:
    """Return a row (x, y) for each vertex, or None if the graph is empty or too large.

    With a `group` for each vertex, an edge between two groups counts as several, so that they move apart.
    """
    if not 0 < graph.num_vertices <= MAX_LAYOUT_VERTICES or graph.num_edges > MAX_LAYOUT_EDGES:
        return None
    matrix = adjacency(graph)
    component = components(matrix)
    if group is not None:
        matrix = matrix.tocoo().astype(np.float64)
        matrix.data = np.where(group[matrix.row] == group[matrix.col], 1.0, HOPS_BETWEEN_GROUPS)
    hops = csgraph.shortest_path(matrix.tocsr(), "D", directed=False, unweighted=group is None)
    parts = [np.flatnonzero(component == c) for c in np.argsort(-np.bincount(component), kind="stable")]
    positions = np.empty((graph.num_vertices, 2))
    positions[np.concatenate(parts)] = _pack_components(
        [_layout_component(hops[np.ix_(part, part)]) for part in parts]
    )
    return positions


def _layout_component(hops: Floats) -> Floats:
    """Position the vertices of one connected component, given the matrix of their distances."""
    n = len(hops)
    if n < 3:
        return np.array([[0.0, 0.0], [1.0, 0.0]])[:n]
    # Start from classical scaling: the top two eigenvectors of the double-centred matrix −d² / 2.
    # Random jitter lets vertices with the same neighbours move apart.
    squares = hops**2
    centred = squares.mean(0) + squares.mean(1)[:, None] - squares - squares.mean()
    values, vectors = eigh(centred / 2, subset_by_index=(n - 2, n - 1))
    positions = np.random.default_rng(0).normal(0, 0.05, (n, 2))
    if len(values) == 2:  # LAPACK may return fewer where many eigenvalues are equal.
        positions += (vectors * np.sqrt(np.abs(values)))[:, ::-1]
    inverse_hops = np.divide(1, hops, out=np.zeros_like(hops), where=hops > 0).astype(np.float32)
    weights = inverse_hops.astype(np.float64) ** 2
    # L is the Laplacian of the weights 1 / d². Adding 1 / n makes it invertible, and centres the result.
    inverse_laplacian = np.linalg.inv(np.diag(weights.sum(1)) - weights + 1 / n)
    for _ in range(MAJORISATION_STEPS):
        x, y = positions.T.astype(np.float32)
        # X ← L⁻¹ · L_X · X, where L_X is the Laplacian of the weights 1 / (d_ij · ‖x_i − x_j‖).
        coupling = inverse_hops / np.sqrt((x - x[:, None]) ** 2 + (y - y[:, None]) ** 2 + 1e-8)
        positions = inverse_laplacian @ (
            coupling.sum(1)[:, None] * positions - coupling @ np.stack([x, y], 1)
        )
    return positions


def _pack_components(parts: list[Floats]) -> Floats:
    """Shift the components into rows from the top left (shelf packing), and return all their positions."""
    gap = 0.04 * max(np.ptp(parts[0]), 12)
    sizes = np.array([np.ptp(part, axis=0) + (gap if len(part) > 1 else gap / 3) for part in parts])
    width = max(sizes[:, 0].max(), 1.1 * np.sqrt(sizes.prod(1).sum()))
    placed, left, top, row_height = [], 0.0, 0.0, 0.0
    for part, (part_width, part_height) in zip(parts, sizes, strict=True):
        if left + part_width > width:
            left, top, row_height = 0.0, top - row_height, 0.0
        placed.append(part - (part[:, 0].min(), part[:, 1].max()) + (left, top))
        left, row_height = left + part_width, max(row_height, part_height)
    return np.concatenate(placed)

"""A result as a DataFrame or a GeoDataFrame, as a layer's ranked rows, and as a table in a notebook."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.graph import Graph
from mfbc.graph.scored import Ranked, Scored, readable, vertex_name
from mfbc.runtime.arrays import Floats, Ids, Offsets
from mfbc.runtime.extras import require

# How many of the highest scores a notebook shows.
SHOWN_IN_NOTEBOOK = 10


def highest(values: Floats, k: int | None = None) -> Offsets:
    """Return the positions of the `k` highest values, or of all, highest first. Ties keep their order."""
    if k is not None and (not isinstance(k, Integral) or k < 0):
        raise InputError(f"top needs a whole number of 0 or more, not {k!r}")
    if k is None or not 0 < k < len(values):
        return np.argsort(-values, kind="stable")[:k]
    positions = np.flatnonzero(values >= np.partition(values, -k)[-k])
    return positions[np.argsort(-values[positions], kind="stable")[:k]]


@dataclass(frozen=True, eq=False)
class LayerRows:
    """Scores of edges as a table with a row for each row of their layer. The first column ranks them."""

    graph: Graph
    columns: dict[str, Floats]

    def ranking(self, k: int | None = None) -> Offsets:
        return highest(next(iter(self.columns.values())), k)

    def key_columns(self) -> dict[str, Ids]:
        return {"row": np.arange(len(next(iter(self.columns.values()))), dtype=np.int32)}

    def value_columns(self) -> dict[str, Floats]:
        return self.columns


def listing(scores: Any) -> Ranked:
    """Return the rows of a written table: the scores' own, or a layer's if its geometry made the edges."""
    from mfbc.formats.writers.columns import has_junctions

    by_row = scores.noun == "edges" and has_junctions(scores.graph)
    return LayerRows(scores.graph, scores.row_columns()) if by_row else scores


def geo_frame(scores: Any) -> Any:
    """Copy a result's columns into a GeoDataFrame of its vertices or its edges."""
    from mfbc.formats.writers.layers.frames import scored_frame

    return scored_frame(scores.graph, scores.noun, scores.row_columns())


def data_frame(scores: Ranked, columns: dict[str, Floats]) -> Any:
    """Copy columns into a DataFrame whose index has a level of labels for each key column of `scores`."""
    require("pandas", "to_pandas")
    import pandas as pd

    labels = scores.graph.labels.values
    levels = [
        pd.Index(labels[vertices], name=name, tupleize_cols=False).infer_objects()
        for name, vertices in scores.key_columns().items()
    ]
    return pd.DataFrame(
        columns, pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0], copy=True
    )


def key_texts(rows: Ranked, positions: Offsets) -> dict[str, list[str]]:
    """Return the columns that tell people which vertices, edges or rows of a layer these are."""
    from mfbc.formats.writers.columns import place_columns, row_names

    graph, keys = rows.graph, {heading: each[positions] for heading, each in rows.key_columns().items()}
    if "row" in keys:
        names = row_names(graph, keys["row"])
        return {"row": [str(row + 1) for row in keys["row"]]} | ({"name": names} if any(names) else {})
    texts = {heading: [vertex_name(graph, vertex) for vertex in ends] for heading, ends in keys.items()}
    decimals = 6 if graph.origin and graph.origin.geographic else 1  # About a decimetre.
    places = place_columns(graph, keys).items()
    return texts | {heading: [f"{value:.{decimals}f}" for value in column] for heading, column in places}


def notebook_table(scores: Scored) -> str:
    """Render the highest rows as an HTML table."""
    from html import escape

    listed = listing(scores)
    positions = listed.ranking(SHOWN_IN_NOTEBOOK)
    keys, values = key_texts(listed, positions), listed.value_columns()
    columns = [list(map(escape, texts)) for texts in keys.values()]
    columns += [readable(column[positions]) for column in values.values()]
    heading = "".join(f"<th>{name}</th>" for name in ("", *keys, *values))
    rows = "".join(
        f"<tr><th>{rank}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for rank, cells in enumerate(zip(*columns, strict=True), 1)
    )
    count, noun = len(next(iter(values.values()))), "rows" if "row" in keys else scores.noun
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><thead><tr>{heading}</tr></thead>'
        f"<tbody>{rows}</tbody></table><p>The top {len(positions)} of {count:,} {noun}</p>"
    )

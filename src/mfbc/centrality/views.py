"""A result as a pandas DataFrame, and as a table in a notebook."""

from typing import Any

from mfbc.graph.scored import Ranked, Scored, readable, vertex_name
from mfbc.runtime.arrays import Floats
from mfbc.runtime.extras import require

# How many of the highest scores a notebook shows.
SHOWN_IN_NOTEBOOK = 10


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


def notebook_table(scores: Scored) -> str:
    """Render the highest rows as an HTML table."""
    from html import escape

    positions = scores.ranking(SHOWN_IN_NOTEBOOK)
    keys, values = scores.key_columns(), scores.value_columns()
    columns = [[escape(vertex_name(scores.graph, v)) for v in ends[positions]] for ends in keys.values()]
    columns += [readable(column[positions]) for column in values.values()]
    heading = "".join(f"<th>{name}</th>" for name in ("", *keys, *values))
    rows = "".join(
        f"<tr><th>{rank}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for rank, cells in enumerate(zip(*columns, strict=True), 1)
    )
    count = len(next(iter(values.values())))
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><thead><tr>{heading}</tr></thead>'
        f"<tbody>{rows}</tbody></table><p>The top {len(positions)} of {count:,} {scores.noun}</p>"
    )

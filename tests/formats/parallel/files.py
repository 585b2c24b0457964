"""Files to read in parts: by name, the text or the columns of each, and the options to read it with."""

import gzip
import random

from tests.mpi.launch import scratch

DRAW = random.Random(1)
PAIRS = [(DRAW.randrange(60) * 7, DRAW.randrange(60) * 7) for _ in range(300)]
PATH = [(v, v + 1) for v in range(150)]
TAILS, HEADS = map(list, zip(*PAIRS, strict=True))
WEIGHTED = {"weight": True}


def lines(template, pairs=PAIRS):
    return "".join(template.format(u, v, w=1 + (u + v) % 5) + "\n" for u, v in pairs)


def matrix(kind, template="{} {} {w}", last="", shape="420 420", missing=0):
    entries = lines(template, [(u + 1, v + 1) for u, v in PAIRS]) + last
    count = len(entries.splitlines()) + missing
    return f"%%MatrixMarket matrix coordinate {kind}\n% A comment.\n{shape} {count}\n{entries}"


TEXTS = {
    "numbers.txt": (lines("{} {}"), {}),
    "one-line.txt": ("a b\n", {}),
    "late-name.txt": (lines("{}\t{}") + "7\t007\n", {"directed": True}),
    "huge-numbers.txt": (lines("{} {}") + f"7 {10**30}\n", {}),
    "names.csv": ("from,to,km\r\n" + lines('"é, {}",' + "long" * 20 + "{},{w}\r"), {"weight": "km"}),
    "doubled-returns.csv": ("from,to\r\r\n" + lines("{},{}\r\r"), {}),
    "late-legacy.txt": ((lines("v{} v{}") * 30 + "v7 é\n").encode("cp1252"), {}),
    "late-decimal.txt": (lines("{} {} {w}") + "7 14 0.25\n", {"strength": True}),
    "closed.txt": (lines("{} {} {w}") + "7 1 inf\n", WEIGHTED),
    "float-ids.csv": ("from,to\n" + lines("{},{}.0"), {}),
    "late-float-id.csv": ("from,to\n" + lines("{},{}") + "x,7.0\n", {}),
    "distinct-floats.csv": ("from,to\n" + lines("{},{}") + "7,1.0\n", {}),
    "decimal-ids.csv": ("from,to\n" + lines("{},{}.0") + "7,7.5\n", {}),
    "slips.csv": ("from,to\n" + lines("v{},v{}") + "V7,#N/A\n", {}),
    "both-ways.txt": ("# Directed graph\n" + lines("{} {}") + lines("{1} {0}"), {}),
    "one-way.txt": ("# Directed graph\n" + lines("{} {}") + lines("{1} {0}") + "1 2\n", {}),
    "counts.txt": ("160 150\n" + lines("{} {}", PATH), {}),
    "no-counts.txt": ("900 800\n" + lines("{} {}"), {}),
    "isolated.txt": ("# Nodes: 500 Edges: 300\n" + lines("{} {}"), {}),
    "cut-short.txt": ("# Nodes: 500 Edges: 400\n" + lines("{} {}"), {}),
    "mixed.csv": ("Source,Target,Type\n" + lines("{},{},Undirected", PATH) + lines("{},{},Directed"), {}),
    "out.konect": ("% bip unweighted\n" + lines("{} {}"), {}),
    "general.mtx": (matrix("integer general"), WEIGHTED),
    "mirrored.mtx": (matrix("real symmetric", last="5 5 nan\n9 2 0.5\n"), {"directed": True, **WEIGHTED}),
    "zeros.mtx": (matrix("real general", last="5 5 inf\n9 2 0\n9 3 nan\n"), {}),
    "pattern.mtx": (matrix("pattern symmetric", "{} {}", "9 2 4\n"), {}),
    "two-mode.mtx": (matrix("integer general", shape="420 500"), {"directed": False}),
    "no-entries.mtx": ("%%MatrixMarket matrix coordinate real general\n2 2 0\n", WEIGHTED),
}
TABLES = {
    "numbers": ({"source": TAILS, "target": HEADS}, {}),
    "one-row": ({"source": ["a"], "target": ["b"]}, {}),
    "weights": ({"from": TAILS, "to": HEADS, "km": [*TAILS[1:], 0.5]}, {"weight": "km", "directed": True}),
    "notes": (
        {"note": ['a\n"b"\r'] * 300, "from": [f"é{v}" for v in TAILS], "to": list(map(str, HEADS))},
        {},
    ),
}
BAD_TEXTS = {
    "word.txt": (lines("{} {} {w}") + "7 14 heavy\n", "line 301: .*heavy"),
    "negative.txt": (lines("{} {} {w}") + "7 14 -2\n", "line 301: the edge 7-14 has the negative"),
    "negatives.txt": (lines("{} {} {w}", PATH[:99]) + lines("v{} {} -{w}") * 2, "line 100: the edge v"),
    "short-rows.txt": (lines("{} {} {w}", PATH[:99]) + (lines("{} {} {w}", PATH) + "7\n") * 4, "line 250"),
    "returns.txt": (lines("{} {} {w}\r\r") + "7 14 -2\n", "line 601"),
    "outside.mtx": (matrix("real general", last="421 1 1\n"), "line 304"),
    "negative.mtx": (matrix("real general", last="2 1 -1\n"), "line 304: the edge 2-1"),
    "cut-short.mtx": (matrix("real general", missing=1), "line 3: the header claims 301"),
}
BAD_TABLES = {
    "no-head": ({"from": TAILS, "to": [*HEADS[1:], None], "weight": TAILS}, "row 300: an edge needs"),
    "negative": ({"from": [*TAILS, 1], "to": [*HEADS, 2], "weight": [*TAILS, -1]}, "row 301: the edge 1-2"),
}


def written(ranks, name, text):
    path, data = scratch() / name, text.encode() if isinstance(text, str) else text
    if ranks.rank == 0:
        path.write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    ranks.barrier()
    return path


def written_table(ranks, name, columns, group_rows=None):
    import pyarrow as pa
    import pyarrow.parquet as pq

    path = scratch() / f"{name}-{group_rows}.parquet"
    if ranks.rank == 0:
        pq.write_table(pa.table(columns), path, row_group_size=group_rows)
    ranks.barrier()
    return path


def each_file(ranks, texts, tables):
    """Yield the path of each text, plain and compressed, and of each table, in one and in many row groups."""
    for name, (text, detail) in texts.items():
        for suffix in "", ".gz":
            yield written(ranks, name + suffix, text), detail
    for name, (columns, detail) in tables.items():
        for group_rows in None, 40:
            yield written_table(ranks, name, columns, group_rows), detail

"""Conversion of the objects that Python users hold to the edges of a graph, for `Graph.from_object`.

No other library is imported here. If an object comes from one, that library is in `sys.modules`.

- `conversion`: `Request`, what the user has stated, and `Converted`, what an adapter returns.
- `dispatch`: the choice of an adapter by the object's type.
- `libraries`: the graphs of NetworkX, igraph, NetworKit and rustworkx.
- `arrays`: arrays and lists, which are matrices or have a row for each edge.
- `frames`: the frames and series of pandas, Polars and Arrow, as columns.
- `layers`: the frames of GeoPandas, by their geometry or by their columns.
- `columnar`: columns, read as `mfbc.graph.tables` interprets them.
- `direction`: the columns that state the direction of edges: Gephi's Type, and OSMnx's key and oneway.
"""

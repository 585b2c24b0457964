"""Layers of lines, such as streets, as graphs. Shapely and pyproj are imported only when one is met.

- `layer`: the rows behind a graph's edges, through which scores go back to the layer.
- `polylines`: the parts of the geometries as arrays of points, and cutting them.
- `ground`: lengths and distances in metres, in any coordinate system.
- `junctions`: which ends are one vertex, with or without snapping.
- `splitting`: where lines meet away from their ends.
- `oneway`: the meaning of the values in a column of one-way streets.
- `review`: the signs of a badly joined layer.
- `building`: the steps from a frame to its edges.
- `points`: layers of points, as weights on the nearest junctions.
- `end_columns`: frames whose ends are in their columns or their index.
"""

"""Layers of geometries in files: what the five geographic readers share, and what becomes of their frames.

- `files`: `FileLayer`, which such a reader returns, and the choice among a file's layers.
- `columns`: the types of a frame's columns, and the columns as attributes of edges.
- `gdal`: reading a checked, private copy of a file with GDAL.
- `shapes`: the checks of a Shapefile's files.
- `graphs`: the step from a layer of lines to a `Graph`.
- `points`: a layer of points as sources or targets.

The frame keeps what the file had, so that a writer can give it back:

- The rows are in the file's order, and geometries keep their Z values.
- A column of integers or booleans keeps its width. If it has nulls, it has pandas' nullable type.
- Dates are `datetime.date` objects. Times with one offset from UTC, or none, are `datetime64`; with several
  they are `datetime.datetime` objects. GeoJSON has no such types, so its dates stay text.
- A GeoJSON property whose values are lists, objects or of several types is a column of Python objects.
- The index holds a GeoPackage's feature ids, under the name of their column; GeoJSON's feature ids, with None
  for a feature that has none; or the index that a GeoParquet file stores. Otherwise it numbers the rows.
- `frame.attrs["feature_ids"]` is "gpkg" or "geojson" if the index holds that format's feature ids.
- `frame.attrs["geometry_column"]` is a GeoPackage's name for the geometry, which the frame calls "geometry".
"""

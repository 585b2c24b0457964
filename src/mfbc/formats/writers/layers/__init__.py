"""Write scores as a geographic layer: the input's lines with new columns, or the junctions as points.

- `frames`: the scores as a GeoDataFrame, which every format starts from.
- `fields`: that frame as named columns and plain geometries, and the warnings for what changes.
- `gdal`: writing those with GDAL.
- `flatgeobuf`: FlatGeobuf.
- `geopackage`: GeoPackage, in which the other layers are kept.
- `shapefile`: Shapefile, plain or zipped, and its short column names.
- `dbase`: a Shapefile's table of attributes.
- `side_files`: the paths of the files that go with a Shapefile.
- `geojson`: GeoJSON.
- `geoparquet`: GeoParquet.
"""

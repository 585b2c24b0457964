"""The input formats. Each module defines `FORMAT`, and `registry` finds it by listing this package.

- `adjacency`: an adjacency matrix as a text table.
- `adjlist`: adjacency lists.
- `dimacs`: DIMACS and PACE.
- `edge_list`: SNAP, KONECT, CSV and TSV; the fallback for files that no other format claims.
- `excel`: Excel workbooks.
- `flatgeobuf`: FlatGeobuf.
- `geojson`: GeoJSON.
- `geopackage`: GeoPackage.
- `geoparquet`: GeoParquet.
- `gexf`: GEXF.
- `gml`: GML.
- `graphml`: GraphML.
- `mat`: MATLAB files.
- `matrix_market`: Matrix Market.
- `metis`: METIS and Chaco.
- `node_link`: node-link JSON, and Cytoscape's.
- `npy`: NumPy's arrays.
- `npz`: SciPy's sparse matrices.
- `pajek`: Pajek networks.
- `parquet`: Parquet tables.
- `shapefile`: Shapefiles, zipped or not.
- `sif`: Cytoscape's simple interaction format.
- `tntp`: TNTP road networks.

Modules whose names begin with an underscore are shared code, not formats, and `registry` skips them:

- `_arrays`: dense arrays, read as they are in Python.
- `_cytoscape`: the elements of Cytoscape's JSON, for `node_link`.
- `_json`: parsing JSON within the limits.
- `_libraries`: a library's errors as `FormatError`.
- `_matlab`: the variables of a MATLAB file.
- `_records`: `Records`, which collects the vertices and edges of the nested formats.
- `_sheets`: binary tables, read by way of CSV.
- `_xml`: `MarkupReader`, the base class of the XML readers.

Every format is imported to recognise a file, so a reader imports a heavy library only inside its `read`.
"""

"""Reading and writing graph files.

A file passes through `stream` (bytes to text), a reader (text to `Contents`) and `reading` (to a `Graph`).

- `reading`: `read`, which applies the options, builds the graph and writes the summary line.
- `registry`: the list of formats, and the recognition of a file's format.
- `contents`: the interface of a reader (`Format`, `Request`, `Contents`), and helpers to implement it.
- `parts`: the steps of a reader that need the whole file, when a process reads only a part.
- `matrices`: the step from a matrix in a file to `Contents`.
- `errors`: `FormatError`, and the quoting of a file's text in messages.
- `limits`: bounds on what a file may hold or claim.
- `demand`: files of origin-destination demand.
- `vertex_lists`: files of sources or targets.
- `stream`: opening, decompressing and decoding a file.
- `text`: vectorised parsing of lines into cells, numbers and labels.
- `readers`: a module for each input format.
- `layers`: what the readers of geographic formats share, and the step from their layers to a `Graph`.
- `parallel`: reading a file in parts, one on each MPI rank.
- `writers`: output of scores and graphs.
"""

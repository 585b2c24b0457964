"""Parsing text with NumPy, a chunk of lines at a time.

- `tokenizer`: lines split into rows of cells.
- `numbers`: cells parsed as integers or doubles.
- `labels`: cells encoded as vertex numbers.
- `label_review`: ids written as floats, and notes on suspicious labels.
- `sniffer`: detection of a table's delimiter and comments.
- `tables`: a text table's sample, put to the interpreter of tables.
- `attributes`: type inference for vertex and edge attributes.
"""

"""A look into a checkpoint file."""

from mfbc.centrality.run.checkpoint_file import read_flags, read_header


def saved_reductions(path):
    with path.open("rb") as file:
        return read_header(file).identity.reductions


def saved_sources(path):
    if not path.exists():
        return 0
    with path.open("rb") as file:
        return int(read_flags(file, read_header(file).vertices).sum())

"""The reconciling of the ranks' command lines, which a launcher or a wrapper script may make differ.

The ranks must be given one job, but may name different files to write. Each function that takes `ranks` is a
collective.
"""

import hashlib
import os
import warnings
from collections.abc import Mapping
from contextlib import suppress

from mfbc.errors import InputError
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.launcher import INDEPENDENT_JOBS
from mfbc.runtime.files import is_stream


def check_same_job(ranks: Communicator, flags: Mapping[str, object], read: Mapping[str, str]) -> None:
    """Refuse ranks that differ in a flag's value, or in the contents of a file that they read.

    Files under one path are compared by size. Under different paths, such as a copy on each node's own disk,
    they are compared by a hash.
    """
    if ranks.size == 1:
        return
    _check_equal(ranks, {**flags, **{f"files for {name}": True for name in read}})
    for name, path in read.items():
        hashed = len(set(ranks.allgather_object(_resolved(path)))) > 1
        _check_equal(ranks, {f"files for {name}": _contents(path, hashed)}, none_matches=True)


def claim_paths(
    ranks: Communicator, written: Mapping[str, str], read: Mapping[str, str], form: object = None
) -> dict[str, str]:
    """Return the entries of `written` that fall to this rank: those whose path no lower rank was given.

    Both mappings go from a flag to its path. `form` holds whatever else decides what is written, and ranks
    that share a path must agree on it.
    """
    if ranks.size == 1:
        return dict(written)
    mine = [{name: _resolved(path) for name, path in paths.items()} for paths in (written, read)]
    gathered = ranks.allgather_object((mine[0], mine[1], form))
    inputs = {path: name for _, paths, _ in gathered for name, path in paths.items() if path != "-"}
    claims: dict[str, tuple[int, str, object]] = {}  # For each path, its lowest rank, the flag and the form.
    for rank, (paths, _, its_form) in enumerate(gathered):
        for name, path in paths.items():
            first, first_name, first_form = claims.setdefault(path, (rank, name, its_form))
            other = inputs.get(path, first_name)
            if other != name and not is_stream(path):
                raise InputError(f"{path}: {name} would overwrite the file given for {other}")
            if first_form != its_form:
                raise InputError(f"{path}: ranks {first} and {rank} would write it with different flags")
    return {name: path for name, path in written.items() if claims[mine[0][name]][0] == ranks.rank}


def warn_of_unused_checkpoints(ranks: Communicator, checkpoint: str) -> None:
    """Warn if the ranks name different checkpoints. A run has one state, which rank 0 loads and saves."""
    first, *others = ranks.allgather_object(_resolved(checkpoint))
    if unused := next((path for path in others if path != first), None):
        warnings.warn(f"the ranks share one checkpoint, {first}; {unused} is not used", stacklevel=2)


def _check_equal(ranks: Communicator, values: Mapping[str, object], none_matches: bool = False) -> None:
    """Raise on every rank if any differs from rank 0 in a value. An absent value is None."""
    first, *others = ranks.allgather_object(values)
    for rank, theirs in enumerate(others, 1):
        for name in sorted({*first, *theirs}):
            pair = first.get(name), theirs.get(name)
            if repr(pair[0]) != repr(pair[1]) and not (none_matches and None in pair):  # NaN equals itself.
                raise InputError(
                    f"ranks 0 and {rank} were given different {name}, but the ranks of a launch share one "
                    f"job. {INDEPENDENT_JOBS}"
                )


def _resolved(path: str) -> str:
    """Return a name that is the same on all ranks that mean one file, whatever their working directories."""
    if path == "-":
        return path
    # /dev/stdout resolves to a different pipe in each process.
    return os.path.abspath(path) if is_stream(path) else os.path.realpath(path)


def _contents(path: str, hashed: bool) -> bytes | int | None:
    """Return a file's hash or size. None is a stream, or a file whose fault the reader will explain."""
    with suppress(OSError):
        if path != "-" and not is_stream(path):
            with open(path, "rb") as file:
                return hashlib.file_digest(file, "sha256").digest() if hashed else file.seek(0, os.SEEK_END)
    return None

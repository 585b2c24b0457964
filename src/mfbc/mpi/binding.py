"""The detection of cores that Open MPI's binding leaves idle.

By default its mpiexec binds each rank of a small job to one core, and a rank takes a thread for each core
that it is bound to.
"""

import os

from mfbc.mpi.launcher import rank_variable
from mfbc.runtime.resources import usable_cores


def idle_cores_warning(threads: int | None) -> str | None:
    """Return a warning if the ranks of this node are bound to fewer cores than they could use together."""
    if rank_variable() != "OMPI_COMM_WORLD_RANK" or not hasattr(os, "sched_setaffinity"):
        return None
    on_node, bound = os.environ.get("OMPI_COMM_WORLD_LOCAL_SIZE", ""), usable_cores()
    if not on_node.isdecimal() or (threads is not None and threads <= bound):
        return None
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as spare:
        available = spare.submit(_unbound_cores).result()
    if int(on_node) * bound >= available:
        return None
    return (
        f"Open MPI has bound this node's ranks to {int(on_node) * bound} of its {available} cores; "
        "to use them all, give mpiexec the option --bind-to none"
    )


def _unbound_cores() -> int:
    """Lift the calling thread's binding, and count its cores. The limits of a job or a container remain."""
    try:
        os.sched_setaffinity(0, range(os.cpu_count() or 1))
    except OSError:
        return 0
    return usable_cores()

"""Detection of a launch by mpiexec or srun, from the environment and without loading MPI."""

import os
from typing import TYPE_CHECKING, NamedTuple

from mfbc.errors import InputError

if TYPE_CHECKING:
    from mfbc.mpi.communicator import Communicator

# The environment variables for rank and size of Open MPI, MPICH and its derivatives, MVAPICH, PALS and srun.
# SLURM_NTASKS does not show a launch, because a batch script has it too.
LAUNCHER_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("PALS_RANKID", "PALS_LOCAL_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
INDEPENDENT_JOBS = "For an independent job in each process, add --no-mpi"


class Launch(NamedTuple):
    """This process's rank, and a lower bound on the number of ranks."""

    rank: int = 0
    size: int = 1


def launch() -> Launch:
    """Read the rank and the size from the launcher's environment variables: rank 0 of 1 if there are none."""
    for names in LAUNCHER_VARIABLES:
        rank, size = (os.environ.get(name, "") for name in names)
        if rank.isdigit() and size.isdigit():
            return Launch(int(rank), max(int(size), int(rank) + 1))
    return Launch()


def output_is_relayed() -> bool:
    """Tell whether a launcher hides where standard output leads. Under Open MPI a file seems a terminal."""
    return launch().size > 1 or "OMPI_COMM_WORLD_RANK" in os.environ


def launched_ranks() -> "Communicator":
    """Return COMM_WORLD if a launcher started several ranks, and otherwise this process alone."""
    from mfbc.mpi.communicator import Communicator

    size = launch().size
    if size == 1 and "PMIX_RANK" not in os.environ:
        return Communicator()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second when it finds no MPI library.
        if size == 1:
            return Communicator()
        raise InputError(
            f"started on {size} ranks, but MPI cannot be loaded ({str(error).splitlines()[0]}): "
            'run pip install "mfbc[mpich]", or pip install "mfbc[mpi]" to use the cluster\'s own MPI'
        ) from None
    if MPI.COMM_WORLD.size < size:
        raise InputError(
            f"started on {size} ranks, but each sees only itself: the launcher does not belong to the MPI "
            f"that mpi4py loaded ({MPI.get_vendor()[0]}); use that MPI's mpiexec, or srun's --mpi option"
        )
    return Communicator.of(MPI.COMM_WORLD)

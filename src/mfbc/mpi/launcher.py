"""Detection of a launch by mpiexec or srun, from the environment and without loading MPI.

Launchers nest, as mpiexec does in a shell from srun, and a process inherits the variables of them all. The
innermost launcher is the one that counts.
"""

import os
from typing import NamedTuple

# The environment variables for rank and size, with the launchers that may be the inner one first.
# SLURM_NTASKS does not show a launch, because a batch script has it too.
LAUNCHER_VARIABLES = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),  # Open MPI
    ("PMI_ID", "MPI_LOCALNRANKS"),  # Hydra with -pmi-port
    ("PMI_RANK", "PMI_SIZE"),  # Hydra, and srun --mpi=pmi2
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),  # MVAPICH
    ("PALS_RANKID", "PALS_LOCAL_SIZE"),  # PALS
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),  # srun --mpi=pmix, and any other PMIx server
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),  # srun, with no MPI set up
)
# With these ranks the size may be absent or count only one node, so that MPI alone knows it.
UNSIZED_RANKS = ("PMI_ID", "PALS_RANKID", "PMIX_RANK")
NO_MPI_VARIABLE = "MFBC_NO_MPI"
INDEPENDENT_JOBS = "For an independent job in each process, add --no-mpi"


class Launch(NamedTuple):
    """This process's rank, and a lower bound on the number of ranks."""

    rank: int = 0
    size: int = 1


def launch() -> Launch:
    """Return the rank and the size that the launcher gave: rank 0 of 1 with no launcher, or with MPI off."""
    return Launch() if mpi_is_off() else _detect()[1]


def rank_variable() -> str | None:
    """Return the variable that holds this process's rank, which tells the launcher. None is no launcher."""
    return _detect()[0]


def mpi_is_off() -> bool:
    """Tell whether the user asked for an independent job in each process."""
    return os.environ.get(NO_MPI_VARIABLE, "").lower() not in ("", "0", "false", "no", "off")


def output_is_relayed() -> bool:
    """Tell whether a launcher hides where standard output leads. Under Open MPI a file seems a terminal."""
    variable, (_, size) = _detect()
    return size > 1 or variable == "OMPI_COMM_WORLD_RANK"


def _detect() -> tuple[str | None, Launch]:
    """Return the innermost launcher's variable for the rank, and the rank and the size that it gave."""
    for rank_name, size_name in LAUNCHER_VARIABLES:
        rank = os.environ.get(rank_name, "")
        size = os.environ.get(size_name, "1" if rank_name in UNSIZED_RANKS else "")
        if rank.isdecimal() and size.isdecimal() and not _inherited_from_srun(rank_name):
            return rank_name, Launch(int(rank), max(int(size), int(rank) + 1))
    return None, Launch()


def _inherited_from_srun(rank_name: str) -> bool:
    """Tell whether this variable is the rank of a shell from srun, or is left from it in a further step."""
    replaced = rank_name == "PMI_RANK" and os.environ.get("SLURM_MPI_TYPE", "").startswith("pmix")
    return _set_by_srun(rank_name) and (replaced or _in_srun_shell())


def _set_by_srun(rank_name: str) -> bool:
    """Tell whether this variable is srun's own, and not that of a launcher which runs within srun."""
    if rank_name == "PMI_RANK":  # Slurm's PMI-2 adds the first of these two, and Hydra the second.
        return "PMI_JOBID" in os.environ and "MPI_LOCALNRANKS" not in os.environ
    if rank_name == "PMIX_RANK":
        return os.environ.get("PMIX_NAMESPACE", "slurm").startswith("slurm")
    return rank_name == "SLURM_PROCID"


def _in_srun_shell() -> bool:
    """Tell whether this process is a command of the interactive shell that `srun --pty` started.

    SLURM_PTY_PORT alone does not show it. The tasks of a further srun inherit it from that shell, but they
    have no terminal. The program of `srun --pty PROGRAM` has both, but it stays in the task's process group,
    whereas an interactive shell makes a new group for each command.
    """
    if "SLURM_PTY_PORT" not in os.environ:
        return False
    try:
        task = int(os.environ["SLURM_TASK_PID"])
        with open(f"/proc/{task}/stat", "rb") as file:
            _state, _parent, group, _session, terminal, *_ = file.read().rpartition(b")")[2].split()
    except (KeyError, ValueError, OSError):  # The task is out of sight, as from within a container.
        return True
    return int(terminal) != 0 and int(group) != os.getpgrp()

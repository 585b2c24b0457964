"""The initialisation of MPI under a launcher, with a clear error if the two do not belong together.

A failure in MPI_Init ends the process and cannot be caught. So the library is loaded first, and the pairs
that are known to fail are refused before it is initialised.
"""

import os
import re
import warnings
from typing import Any

from mfbc.errors import InputError
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.launcher import INDEPENDENT_JOBS, UNSIZED_RANKS, launch, mpi_is_off, rank_variable

PMIX_RANKS = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK")  # The launchers that set these speak only PMIx.
OMPI_INFO_SECONDS = 20


def launched_ranks() -> Communicator:
    """Return COMM_WORLD if a launcher started several ranks, and otherwise this process alone."""
    variable, size = rank_variable(), launch().size
    if variable is None or mpi_is_off() or (size == 1 and variable not in UNSIZED_RANKS):
        return Communicator()
    return Communicator.of(start_mpi(variable, size))


def start_mpi(variable: str, size: int) -> Any:
    """Initialise MPI and return COMM_WORLD, for a launch of at least `size` ranks.

    If MPI cannot be used, raise an InputError, or return None if this may be the only rank.
    """
    try:
        return _world(variable, size)
    except InputError as error:
        if size == 1:
            return None
        raise InputError(f"started on {size} ranks, but {error}. {INDEPENDENT_JOBS}") from None


def _world(variable: str, size: int) -> Any:
    """Return COMM_WORLD, or raise an InputError with the cause and the remedy."""
    try:
        import mpi4py

        # Worker threads compute, and only the main thread calls MPI. mpi4py would ask for THREAD_MULTIPLE.
        mpi4py.rc(initialize=False, finalize=True, thread_level="funneled")
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second when it finds no MPI library.
        raise InputError(
            f"MPI cannot be loaded ({str(error).splitlines()[0]}): "
            'run pip install "mfbc[mpich]", or pip install "mfbc[mpi]" to use the cluster\'s own MPI'
        ) from None
    vendor, version = MPI.get_vendor()
    if not MPI.Is_initialized():
        if _init_would_abort(variable, vendor, version, MPI.Get_library_version()):
            raise InputError(_mismatch(variable, vendor))
        speaks_pmi = "MPI_LOCALNRANKS" in os.environ or os.environ.get("SLURM_MPI_TYPE") == "pmi2"
        if speaks_pmi and variable not in PMIX_RANKS:
            # This is left from an outer srun, and would make MPICH look for a PMIx server.
            os.environ.pop("PMIX_NAMESPACE", None)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI execution")  # The error below says more.
            # MPI4PY_RC_THREAD_LEVEL may have changed the level. `mfbc.mpi.failures` checks what is granted.
            MPI.Init_thread(getattr(MPI, f"THREAD_{mpi4py.rc.thread_level.upper()}", MPI.THREAD_FUNNELED))
    if MPI.COMM_WORLD.size < size:
        raise InputError(f"each sees only itself: {_mismatch(variable, vendor)}")
    return MPI.COMM_WORLD


def _init_would_abort(variable: str, vendor: str, version: tuple[int, ...], build: str) -> bool:
    """Tell whether the library certainly lacks the launcher's protocol. `build` describes the library."""
    if variable in PMIX_RANKS:
        configured = re.search(r"^MPICH configure:(.*)", build, re.MULTILINE)
        return configured is not None and not re.search(r"--with-\S*pmix", configured[1])
    by_srun = "SLURM_STEP_NUM_TASKS" in os.environ and "MPI_LOCALNRANKS" not in os.environ
    return by_srun and vendor == "Open MPI" and version < (5,) and _lacks_slurm_pmi(version)


def _lacks_slurm_pmi(version: tuple[int, ...]) -> bool:
    """Tell whether `ompi_info` shows that this Open MPI was built without Slurm's and Cray's PMI."""
    import subprocess

    try:
        facts = subprocess.check_output(
            ["ompi_info", "--parsable"], text=True, stderr=subprocess.DEVNULL, timeout=OMPI_INFO_SECONDS
        )
    except (OSError, subprocess.SubprocessError):
        return False
    is_this_library = f"ompi:version:full:{'.'.join(map(str, version))}" in facts
    return is_this_library and not re.search(r"mca:pmix:(s1|s2|cray):", facts)


def _mismatch(variable: str, vendor: str) -> str:
    """Say that the launcher and the library do not belong together, and what to change."""
    library = f"the MPI that mpi4py loaded ({vendor})"
    option = f"--mpi={'pmix' if vendor == 'Open MPI' else 'pmi2'}"
    if variable == "SLURM_PROCID":
        return f"srun set up no MPI; for {library}, give srun the option {option}"
    cause = f"the launcher does not belong to {library}"
    if variable in PMIX_RANKS and vendor != "Open MPI":
        return (
            f'{cause}. To use Open MPI, run pip uninstall mpich and pip install "mfbc[mpi]"; '
            f"or use that MPI's own mpiexec, or srun {option}"
        )
    return f"{cause}; use that MPI's mpiexec, or srun {option}"

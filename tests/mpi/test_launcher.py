import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from mfbc.errors import InputError
from mfbc.mpi import binding
from mfbc.mpi.launcher import LAUNCHER_VARIABLES, launch, output_is_relayed
from mfbc.mpi.startup import launched_ranks

SRUN = "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 "
SHELL = SRUN + "SLURM_PTY_PORT=4000 "
PMI2 = "PMI_JOBID=7.0 PMI_RANK=0 PMI_SIZE=4 "
PMIX = "PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0 "
HYDRA = "PMI_RANK=1 PMI_SIZE=2 MPI_LOCALNRANKS=2 "
OPEN_MPI = "OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=2 OMPI_COMM_WORLD_LOCAL_SIZE=2 PMIX_RANK=1 "


def export(monkeypatch, variables):
    for variable in variables.split():
        monkeypatch.setenv(*variable.split("="))


@pytest.fixture
def without_mpi(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    for name in list(os.environ):
        if name.startswith(("SLURM_", "PMI", "OMPI_COMM", "MPI_LOCAL", "MV2_", "PALS_", "MFBC_NO_MPI")):
            monkeypatch.delenv(name)
    return monkeypatch


def test_a_batch_script_is_no_launch(without_mpi):
    without_mpi.setenv("SLURM_NTASKS", "64")
    without_mpi.setenv("SLURM_PROCID", "0")
    assert launched_ranks().size == 1


@pytest.mark.parametrize(("rank", "size"), LAUNCHER_VARIABLES)
def test_a_launch_without_mpi_says_what_to_install(without_mpi, rank, size):
    without_mpi.setenv(rank, "2")
    without_mpi.setenv(size, "4")
    assert launch() == (2, 4)
    with pytest.raises(InputError, match=r'started on 4 ranks.*pip install "mfbc\[mpich\]".*--no-mpi'):
        launched_ranks()


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        (SHELL, (0, 1)),
        (SHELL + PMI2, (0, 1)),
        (SHELL + PMIX, (0, 1)),
        (SHELL + PMI2 + HYDRA, (1, 2)),
        (SHELL + PMIX + OPEN_MPI, (1, 2)),
        (SRUN + PMI2, (0, 4)),
        (SRUN + PMI2 + "SLURM_MPI_TYPE=pmix PMIX_RANK=3", (3, 4)),
        (SRUN + "PMI_PORT=host:4000 PMI_ID=2", (2, 3)),
        (HYDRA + "MFBC_NO_MPI=1", (0, 1)),
        (HYDRA + "MFBC_NO_MPI=0", (1, 2)),
    ],
)
def test_the_innermost_launcher_counts(without_mpi, variables, expected):
    export(without_mpi, variables)
    assert launch() == expected
    assert output_is_relayed() == (expected != (0, 1) or "MFBC_NO_MPI" in variables)
    if expected == (0, 1):
        assert launched_ranks().size == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_srun_from_a_shell_of_srun_is_a_launch(without_mpi):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, start_new_session=True) as task:  # No terminal.
        export(without_mpi, f"{SHELL} SLURM_TASK_PID={task.pid}")
        assert launch() == (0, 4)


def test_mpich_without_pmix_is_refused_before_it_can_abort(without_mpi):
    library = SimpleNamespace(
        get_vendor=lambda: ("MPICH", (5, 0, 2)),
        Is_initialized=lambda: False,
        Get_library_version=lambda: "MPICH Version: 5.0.2\nMPICH configure: --with-pm=hydra\n",
    )
    without_mpi.setitem(sys.modules, "mpi4py", SimpleNamespace(rc=lambda **options: None, MPI=library))
    export(without_mpi, OPEN_MPI)
    with pytest.raises(InputError, match=r'pip uninstall mpich and pip install "mfbc\[mpi\]".*--no-mpi'):
        launched_ranks()
    export(without_mpi, "OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1")
    assert launched_ranks().size == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs affinity masks")
@pytest.mark.parametrize(
    ("variables", "cores", "threads", "warns"),
    [
        (OPEN_MPI, 8, None, True),
        (OPEN_MPI, 8, 4, True),
        (OPEN_MPI, 8, 1, False),
        (OPEN_MPI, 2, None, False),
        (HYDRA, 8, None, False),
    ],
)
def test_cores_that_open_mpi_leaves_idle(without_mpi, variables, cores, threads, warns):
    export(without_mpi, variables)
    without_mpi.setattr(binding, "usable_cores", lambda: 1)
    without_mpi.setattr(binding, "_unbound_cores", lambda: cores)
    assert ("2 of its 8 cores" in (binding.idle_cores_warning(threads) or "")) == warns

"""The start of MPI under the real mpiexec."""

import os
import subprocess

import pytest

from tests.mpi.launch import ENVIRONMENT, launcher, mpiexec

LEVEL = """
from mfbc.mpi.startup import launched_ranks
with (ranks := launched_ranks()).together():
    from mpi4py import MPI
    if ranks.rank == 0:
        print(ranks.size, MPI.Query_thread() - MPI.THREAD_FUNNELED)
"""


def test_mpi_is_asked_for_the_funneled_level_and_less_gets_a_warning():
    job = mpiexec(2, "-c", LEVEL)
    assert (job.returncode, job.stdout, job.stderr) == (0, "2 0\n", "")
    job = mpiexec(2, "-c", LEVEL, env=os.environ | ENVIRONMENT | {"MPI4PY_RC_THREAD_LEVEL": "single"})
    assert "less than the thread level MPI_THREAD_FUNNELED" in job.stderr


def test_hydra_with_pmi_port_is_one_launch():
    if b"HYDRA" not in subprocess.check_output([launcher(), "--version"]):
        pytest.skip("not Hydra")
    assert mpiexec(2, "-c", LEVEL, flags=["-pmi-port"]).stdout == "2 0\n"

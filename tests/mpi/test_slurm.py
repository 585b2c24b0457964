"""srun and sbatch on the one-node Slurm of `make test-slurm`. They skip anywhere else."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

from mfbc.cli.app import run
from tests.mpi.launch import ROOT

pytestmark = pytest.mark.skipif("MFBC_TEST_SLURM" not in os.environ, reason="run by make test-slurm")
SCORE = "mfbc betweenness g.txt --top 1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.txt").write_text("0 1\n1 2\n2 3\n")


def shell(line, typed=""):
    job = subprocess.run(line, shell=True, input=typed, capture_output=True, text=True, timeout=120)
    return job.stdout + job.stderr


def test_without_mpi_only_independent_jobs_run():
    assert shell(f"srun -n 2 {SCORE}").count("add --no-mpi") == 1
    assert shell(f"srun -n 2 {SCORE} --no-mpi").count("1,2.0") == 2
    assert shell("srun -n 2 mfbc generate uniform -n 9").count("source,target") == 2


@pytest.mark.parametrize("mpi", ["none", "pmi2", "pmix"])
def test_a_shell_runs_the_command_alone_and_launchers_from_it_work(mpi):
    launchers = [
        "",
        "mpiexec -launcher fork -n 2",
        "SLURM_OVERLAP=1 mpiexec -n 2",
        "srun --overlap --mpi=pmi2 -n 2",
        "MPI4PY_LIBMPI=libmpi.so.40 srun --overlap --mpi=pmix -n 2",
        "MPI4PY_LIBMPI=libmpi.so.40 mpiexec.openmpi --allow-run-as-root --oversubscribe -n 2",
    ]
    typed = "".join(f"{start} {SCORE} >{i}.log 2>&1 </dev/null; " for i, start in enumerate(launchers))
    shell(f"script -qc 'srun -n 2 --mpi={mpi} --pty bash --norc' /dev/null", typed + "exit\n")
    for i, start in enumerate(launchers):
        log = Path(f"{i}.log").read_text()
        assert (log.count("1,2.0"), log.count("each of 2 ranks")) == (1, bool(start)), log


def test_the_batch_script_of_the_manual_stops_and_resumes(tmp_path, monkeypatch):
    script = re.search(r"```bash\n(#!.*?)```", (ROOT / "docs/how-to/cluster.md").read_text(), re.DOTALL)
    Path("job.sh").write_text(script[1])
    assert run(["generate", "uniform", "-n", "100000", "--degree", "4", "-o", "web.csv"]) == 0
    Path("web.csv").rename("web.txt")
    # The site's part: a home with the environment, a scratch folder, and a module that chooses Open MPI.
    Path("mfbc-env").symlink_to(sys.prefix)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("SCRATCH", str(tmp_path))
    monkeypatch.setenv("BASH_FUNC_module%%", "() { export MPI4PY_LIBMPI=libmpi.so.40; }")
    submit = "sbatch --nodes=1 --ntasks-per-node=2 --cpus-per-task=1 --wait -o {}.log job.sh"
    with subprocess.Popen(submit.format("first").split(), stdout=subprocess.PIPE, text=True) as first:
        number = first.stdout.readline().split()[-1]
        while first.poll() is None and not Path("web.state").exists():
            time.sleep(0.05)
        shell(f"scancel --signal=TERM {number}")  # As --signal does: to the steps, and not to the script.
    assert "The same command resumes" in Path("first.log").read_text()
    subprocess.run(submit.format("second").split(), check=True)
    log = Path("second.log").read_text()
    assert "resumed from" in log
    assert "each of 2 ranks" in log
    assert Path("scores.parquet").stat().st_size > 0

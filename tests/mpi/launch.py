"""Runs many cases in one real mpiexec launch.

A case is a function `case_NAME(ranks)` in a test module. It runs on every rank and asserts what it likes:

    @pytest.mark.parametrize("size", [1, 2, 3])
    @pytest.mark.parametrize("case", cases(globals()))
    def test_on_ranks(case, size):
        check(__file__, case, size)

The first `check` of a file and a size launches all that file's cases; the others look up their outcome.
If the launch crashes or hangs, even at shutdown, all its cases fail. A test that expects a launch to fail
calls `mpiexec` and asserts the return code.
"""

import json
import os
import runpy
import shutil
import signal
import subprocess
import sys
import tempfile
import traceback
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent.parent
TIME_OUT = 200  # Seconds; a cold cache compiles kernels meanwhile.
ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    # Open MPI 4 and 5: allow root and more ranks than cores, bind none, and add no words to an error.
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl": "^tcp",  # The ranks share a machine, whose interfaces Open MPI 5 may complain of.
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_orte_execute_quiet": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


def cases(namespace):
    return [name.removeprefix("case_") for name in namespace if name.startswith("case_")]


def check(file, case, size, timeout=TIME_OUT):
    outcomes, job = _outcomes(str(file), size, timeout)
    log = f"{job.stdout}{job.stderr}\nOutcomes: {outcomes}"
    assert outcomes.get(case) is None, outcomes[case]
    assert job.returncode is not None, f"the launch did not end within {timeout} s:\n{log}"
    assert job.returncode == 0, f"the launch ended with exit code {job.returncode}:\n{log}"
    assert case in outcomes, f"the launch ended before this case did:\n{log}"


def launcher():
    """The mpiexec that MFBC_TEST_MPIEXEC names, or else the environment's own."""
    pytest.importorskip("mpi4py")
    own = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    return os.environ.get("MFBC_TEST_MPIEXEC") or own or pytest.skip("no mpiexec")


def mpiexec(size, *arguments, flags=(), timeout=TIME_OUT, **options):
    """Run `python ARGUMENTS` on real ranks, with mpiexec's `flags`. On a time-out the return code is None."""
    command = [launcher(), *flags, "-n", str(size), sys.executable, *map(str, arguments)]
    environment = os.environ | ENVIRONMENT
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **{"cwd": ROOT, "env": environment, **pipes, **options}) as job:
        try:
            out, err = job.communicate(timeout=timeout)
            return subprocess.CompletedProcess(command, job.returncode, out, err)
        except subprocess.TimeoutExpired:
            job.send_signal(signal.SIGTERM)  # mpiexec ends its ranks.
            return subprocess.CompletedProcess(command, None, *job.communicate(timeout=20))


@cache
def _outcomes(file, size, timeout):
    """Judges nothing: an exception is not cached, so each case would repeat a bad launch."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "outcomes.json"
        job = mpiexec(size, "-m", "tests.mpi.launch", file, report, timeout=timeout)
        outcomes = json.loads(report.read_text()) if report.exists() else {}
    return outcomes, job


def scratch():
    """Within a case: a folder that all ranks see, removed after the launch."""
    return Path(sys.argv[2]).parent


def _run_cases(file, report):
    from mfbc.mpi.startup import launched_ranks

    ranks, namespace, outcomes = launched_ranks(), runpy.run_path(file), {}
    for name in cases(namespace):
        outcomes[name] = None
        try:
            with ranks.together():
                try:
                    namespace[f"case_{name}"](ranks)
                except (Exception, pytest.fail.Exception):
                    raise AssertionError(f"on rank {ranks.rank}:\n{traceback.format_exc()[-6000:]}") from None
        except AssertionError as error:
            outcomes[name] = str(error)
        if ranks.rank == 0:
            Path(report).write_text(json.dumps(outcomes))


if __name__ == "__main__":
    _run_cases(*sys.argv[1:])

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from mfbc import __version__
from mfbc.cli.app import app
from mfbc.formats import writers

COMMAND = [sys.executable, "-m", "mfbc"]


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mfbc", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "betweenness" in done.stdout, "click" in loaded) == (0, True, True)
    assert not loaded & {"numpy", "numba", "scipy", "polars", "mpi4py", "matplotlib", "rich"}


def test_the_version_is_the_package_s(mfbc):
    assert mfbc("--version")[:2] == (0, f"mfbc {__version__}\n")


@pytest.mark.parametrize("command", ["betweenness", "centrality", "info"])
def test_every_flag_is_in_the_help_and_in_the_manual(mfbc, command):
    manual = (Path(__file__).parents[2] / "docs" / "reference" / "command.md").read_text()
    shown = mfbc(f"{command} --help").out
    for parameter in app.commands[command].params[1:]:
        assert parameter.opts[0] in shown
        assert f"`{parameter.opts[0]}" in manual


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_run_and_leaves_no_part_of_a_file(mfbc, monkeypatch, number):
    def interrupted(frame, file):
        file.write(b"half")
        signal.raise_signal(number)

    monkeypatch.setitem(writers.TABLES, ".csv", interrupted)
    inherited = signal.signal(number, signal.default_int_handler)  # A background job ignores Ctrl-C.
    try:
        assert mfbc("generate uniform -n 9 -o g.csv") == (128 + number, "", "Stopped.\n")
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, inherited)
    assert os.listdir() == ["roads.csv"]


def test_a_closed_pipe_is_no_error():
    line = [*COMMAND, "generate", "uniform", "-n", "20000"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"source,target\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
def test_a_full_disk_behind_standard_output_is_one_message():
    with open("/dev/full", "wb") as full:
        done = subprocess.run(
            [*COMMAND, "generate", "uniform", "-n", "9"], stdout=full, stderr=subprocess.PIPE
        )
    assert done.returncode == 2
    assert done.stderr == b"Error: standard output: cannot be written: no space left on device\n"


def test_closed_standard_error_does_not_send_messages_into_the_scores(mfbc, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        assert mfbc("betweenness roads.csv --top 1").out == "vertex,betweenness\nc,2.0\n"


def test_a_run_goes_on_when_no_one_reads_its_messages(mfbc, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as broken, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", broken)
        assert mfbc("betweenness roads.csv --top 1").scores() == {"c": 2}


def test_a_file_in_place_of_a_command_gets_a_hint(mfbc):
    assert "mfbc betweenness roads.csv --edges" in mfbc("roads.csv --edges").refusal()


def test_only_the_first_rank_is_heard(mfbc, monkeypatch):
    monkeypatch.setenv("PMI_RANK", "1")
    monkeypatch.setenv("PMI_SIZE", "2")
    assert mfbc("betweenness roads.csv --seed 1") == (2, "", "")
    assert mfbc("generate uniform -n 9") == (0, "", "")


def test_no_mpi_makes_each_process_a_job_of_its_own(mfbc, monkeypatch):
    monkeypatch.setenv("PMI_RANK", "1")
    monkeypatch.setenv("PMI_SIZE", "2")
    assert mfbc("betweenness roads.csv --no-mpi").scores()["c"] == 2
    assert "--seed" in mfbc("betweenness roads.csv --seed 1 --no-mpi").refusal()
    assert mfbc("generate uniform -n 9").out == ""  # The flag did not outlast its command.
    monkeypatch.setenv("MFBC_NO_MPI", "1")
    assert mfbc("betweenness roads.csv").scores()["c"] == 2


def test_where_srun_set_up_no_mpi_each_task_describes_and_generates(mfbc, monkeypatch):
    monkeypatch.setenv("SLURM_PROCID", "1")
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "2")
    assert "undirected" in mfbc("info roads.csv").out
    assert mfbc("generate uniform -n 9").out.startswith("source,target")


def test_a_later_rank_generates_the_file_that_it_was_given(mfbc, monkeypatch, tmp_path):
    monkeypatch.setenv("PMI_RANK", "1")
    monkeypatch.setenv("PMI_SIZE", "2")
    assert mfbc("generate uniform -n 9 -o own.csv").status == 0
    assert (tmp_path / "own.csv").read_text() == mfbc("generate uniform -n 9 --no-mpi").out
    assert "no folder" in mfbc("generate uniform -n 9 -o absent/own.csv").refusal()

"""The network benchmark without privileges: `ip` and `tc` are scripts here, which only log their calls."""

import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.network import report
from benchmarks.network.__main__ import main
from benchmarks.network.experiment import CASES, PROGRAMS, Result, check_links
from benchmarks.network.namespaces import STOP_SIGNALS, NetworkError, connected_hosts
from mfbc.prediction import calibration

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="network namespaces are Linux's")

TOOL = """#!/bin/sh
line="${0##*/} $*"
case "$line" in $REFUSED) echo "Operation not permitted" >&2; exit 1;; esac
echo "$line" >> "$LOG"
case "$line" in $SIGNALLED) kill -TERM $PPID;; "ip netns pids "*-0) echo $INSIDE;; esac
"""


@pytest.fixture
def calls(tmp_path, monkeypatch):
    """Put the scripts alone on the path. Return a function that lists the calls which had this beginning."""
    for name in "ip", "tc":
        (tmp_path / name).write_text(TOOL)
        (tmp_path / name).chmod(0o755)
    (log := tmp_path / "log").touch()
    for name, value in {"PATH": tmp_path, "LOG": log, "REFUSED": "", "SIGNALLED": "", "INSIDE": ""}.items():
        monkeypatch.setenv(name, str(value))
    return lambda start="": [
        line.removeprefix(start) for line in log.read_text().splitlines() if line.startswith(start)
    ]


def left_over(calls):
    assert calls("ip netns add ")
    return set(calls("ip netns add ")) ^ set(calls("ip netns delete "))


def test_every_change_is_inside_its_own_namespaces_and_both_directions_are_limited(calls):
    handlers = list(map(signal.getsignal, STOP_SIGNALS))
    with connected_hosts(4, 60) as network:
        network.limit(20)
    made = calls("ip netns add ")
    assert len(made) == 5
    assert not left_over(calls)
    assert all(
        line.split()[1] == "-n" and line.split()[2] in made for line in calls() if "ip netns" not in line
    )
    assert sum("tbf rate 20mbit" in line for line in set(calls("tc "))) == 8
    assert network.launcher()[:4] == ["ip", "netns", "exec", network.switch]
    assert list(map(signal.getsignal, STOP_SIGNALS)) == handlers
    assert signal.alarm(0) == 0


@pytest.mark.parametrize("refused", ["ip netns add *-2", "*type bridge", "tc *"])
def test_a_refused_step_is_named_and_only_what_was_made_is_removed(calls, monkeypatch, refused):
    monkeypatch.setenv("REFUSED", refused)
    with pytest.raises(NetworkError, match="Operation not permitted"), connected_hosts(4, 60) as network:
        network.limit(20)
    assert not left_over(calls)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_removes_the_hosts_and_ends_their_processes(calls, monkeypatch, number):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as rank:
        monkeypatch.setenv("INSIDE", str(rank.pid))
        with pytest.raises(SystemExit, match=number.name), connected_hosts(2, 60):
            os.kill(os.getpid(), number)
    assert rank.returncode == -signal.SIGKILL
    assert not left_over(calls)


@pytest.mark.parametrize("step", ["ip netns add *-0", "ip netns pids *-1"])
def test_a_signal_while_hosts_are_made_or_removed_leaves_none(calls, monkeypatch, step):
    monkeypatch.setenv("SIGNALLED", step)
    with pytest.raises(SystemExit, match="SIGTERM"), connected_hosts(2, 60):
        pass
    assert not left_over(calls)


def test_the_time_limit_stops_it(calls):
    with pytest.raises(SystemExit, match="limit of 1 s"), connected_hosts(1, 1):
        time.sleep(30)
    assert not left_over(calls)


def test_without_the_right_or_the_tools_it_says_so_and_stops(calls, monkeypatch, tmp_path):
    monkeypatch.setenv("REFUSED", "*")
    with pytest.raises(SystemExit, match=r"cannot make a network namespace, which takes root.*not permitted"):
        main([])
    (tmp_path / "tc").unlink()
    with pytest.raises(SystemExit, match=r"tc was not found.*iproute2"):
        main([])


def test_traffic_that_avoids_the_links_or_their_limit_ends_the_benchmark():
    result = Result(1.1, 125_000, 1_000_000, 4_000_000, "", np.zeros(1))  # A second at 8 Mbit/s.
    check_links(result, 8, "run")
    with pytest.raises(SystemExit, match="125,000 words were counted, but 9,000 bytes were sent"):
        check_links(result._replace(sent_bytes=9000), 8, "run")
    with pytest.raises(SystemExit, match=r"1,000,000 bytes in only 0\.9 s"):
        check_links(result._replace(seconds=0.9), 8, "run")


def test_a_choice_is_set_against_the_quickest_fixed_layout_of_its_own_engine():
    def result(program):
        if program.engine == "grid":
            seconds = {1: 4.0, 2: 3.0, 4: 2.0, None: 1.0}[program.replication]
            return Result(seconds, 0, 0, 0, f"{program.replication or 2} layers", np.zeros(1))
        return Result(10.0 if program.fixed else 8.0, 0, 0, 0, "algebra", np.zeros(1))

    results = {(CASES[0], program, 20): result(program) for program in PROGRAMS}
    choices = {p.engine: report.choice(results, CASES[0], p, 20) for p in PROGRAMS if not p.fixed}
    assert choices == {"algebra": "0.80", "grid": "1.50 (c = 2)"}


@pytest.mark.parametrize(("alpha", "beta"), [(2e-5, 3e-9), (3e-4, 3.2e-6), (0.04, 1e-5)])
def test_tune_finds_the_constants_of_a_simulated_link_without_long_exchanges(monkeypatch, alpha, beta):
    spent = []

    def alltoall(parts):
        spent.append(2 * alpha + 3 * len(parts[0]) * beta)
        return spent[-1]

    monkeypatch.setattr(calibration, "_median_seconds", lambda _, call: call())
    fitted = calibration._fit_alpha_beta(SimpleNamespace(size=4, alltoall=alltoall))
    assert fitted == pytest.approx({"alpha": alpha, "beta": beta})
    assert sum(spent) < 0.5

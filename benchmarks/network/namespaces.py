"""Hosts on one Linux machine: network namespaces, joined by veth pairs to a bridge, with limited link rates.

The bridge and the launcher have a namespace of their own, the switch. Every interface is made inside one of
these namespaces, and none has a route out, so the machine's own network is neither changed nor reached.
"""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import NamedTuple

INTERFACE, SUBNET = "eth0", "10.0.0"
# A link that was idle lets this much through at once. Two Ethernet frames are near the least that tbf takes.
BURST_BYTES = 3200
# The queue holds all that TCP has in flight, so that no time includes a retransmission.
QUEUE_BYTES = 1 << 25
# MPICH would use shared memory between the ranks of one machine. These leave it only TCP on the links.
MPI_SETTINGS = {
    "MPIR_CVAR_NOLOCAL": "1",
    "MPIR_CVAR_CH4_NETMOD": "ofi",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": INTERFACE,
}
STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGALRM


class NetworkError(Exception):
    """The hosts cannot be made or changed."""


class Network(NamedTuple):
    """The names of the namespaces, which all begin with `prefix`. `connected_hosts` makes them."""

    prefix: str
    size: int

    @property
    def switch(self) -> str:
        return f"{self.prefix}switch"

    @property
    def hosts(self) -> list[str]:
        return [f"{self.prefix}{rank}" for rank in range(self.size)]

    def limit(self, megabits: float | None) -> None:
        """Limit each direction of every link to this many Mbit/s. None lifts the limit."""
        bucket = f"tbf rate {megabits}mbit burst {BURST_BYTES} limit {QUEUE_BYTES}"
        for rank, host in enumerate(self.hosts):
            for namespace, device in (host, INTERFACE), (self.switch, f"port{rank}"):
                _run(f"tc -n {namespace} qdisc replace dev {device} root {bucket if megabits else 'pfifo'}")

    def launcher(self) -> list[str]:
        """Return the start of a command that runs rank r on host r, with MPICH's mpiexec in the switch."""
        mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
        settings = [f"{name}={value}" for name, value in MPI_SETTINGS.items()]
        start = [mpiexec, "-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo", "-n", str(self.size)]
        enter = ["sh", "-c", f'exec ip netns exec {self.prefix}"$PMI_RANK" "$@"', "sh"]
        return ["ip", "netns", "exec", self.switch, "env", *settings, *start, *enter]


def link_bytes() -> tuple[int, int]:
    """Return the bytes that the host of this process has sent and received, by its interface's counters."""
    counters = Path("/sys/class/net", INTERFACE, "statistics")
    return int((counters / "tx_bytes").read_text()), int((counters / "rx_bytes").read_text())


@contextmanager
def connected_hosts(size: int, seconds: int) -> Iterator[Network]:
    """Make the hosts for a block of at most `seconds`. However it ends, remove them and their processes."""
    if missing := [tool for tool in ("ip", "tc") if not shutil.which(tool)]:
        raise NetworkError(f"{missing[0]} was not found: this benchmark needs Linux and iproute2")
    network = Network(f"mfbc-{os.getpid()}-", size)
    made = ExitStack()
    with _stopped_by_signals(seconds):
        try:
            with _signals_deferred():
                for namespace in network.switch, *network.hosts:
                    _run(f"ip netns add {namespace}", "cannot make a network namespace, which takes root")
                    made.callback(_remove, namespace)
            _connect(network)
            yield network
        finally:
            with _signals_deferred():
                made.close()


def _connect(network: Network) -> None:
    for namespace in network.switch, *network.hosts:
        _run(f"ip -n {namespace} link set dev lo up")
    in_switch = f"ip -n {network.switch}"
    _run(f"{in_switch} link add name bridge0 up type bridge")
    for rank, host in enumerate(network.hosts):
        _run(f"{in_switch} link add name port{rank} type veth peer name {INTERFACE} netns {host}")
        _run(f"{in_switch} link set dev port{rank} master bridge0 up")
        _run(f"ip -n {host} link set dev {INTERFACE} addrgenmode none")  # No IPv6 address for MPI to pick.
        _run(f"ip -n {host} address add {SUBNET}.{rank + 1}/24 dev {INTERFACE} noprefixroute")
        _run(f"ip -n {host} link set dev {INTERFACE} up")
        # Every kernel has Reno. A default such as BBR would pace the packets by its own guess of the rate.
        _run(f"ip -n {host} route add {SUBNET}.0/24 dev {INTERFACE} congctl reno")


def _remove(namespace: str) -> None:
    """End what still runs in a namespace, and delete it. Its interfaces go with it."""
    for process in _run(f"ip netns pids {namespace}").split():
        with suppress(ProcessLookupError):
            os.kill(int(process), signal.SIGKILL)
    _run(f"ip netns delete {namespace}")


def _run(line: str, failure: str = "a command failed") -> str:
    """Run a command and return its output. It has its own session, so Ctrl-C cannot leave it half done."""
    done = subprocess.run(shlex.split(line), capture_output=True, text=True, start_new_session=True)
    if done.returncode:
        raise NetworkError(f"{failure}: `{line}` said: {done.stderr.strip()}")
    return done.stdout


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Raise the stop signals that arrive in this block only when it has ended."""
    arrived: list[int] = []
    try:
        with _handled_by(lambda number, _: arrived.append(number)):
            yield
    finally:
        for number in arrived:
            signal.raise_signal(number)


@contextmanager
def _stopped_by_signals(seconds: int) -> Iterator[None]:
    """Turn a stop signal, or the end of the time, into SystemExit, so that the block cleans up."""

    def stop(number: int, _: FrameType | None) -> None:
        cause = f"the limit of {seconds} s" if number == signal.SIGALRM else signal.Signals(number).name
        sys.exit(f"Stopped by {cause}.")

    with _handled_by(stop):
        signal.alarm(seconds)
        try:
            yield
        finally:
            signal.alarm(0)


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    with ExitStack() as restore:
        for number in STOP_SIGNALS:
            restore.callback(signal.signal, number, signal.signal(number, handler))
        yield

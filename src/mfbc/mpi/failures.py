"""Failure propagation: an error on one rank is raised on all, and no rank hangs in a collective.

Communication uses non-blocking calls, which are polled with growing sleeps so that a waiting rank leaves its
core to others. A rank that fails sends a notice to all the others. They probe for notices whenever they wait,
abandon the call that they are in, and agree on the error over a control communicator. MPI cannot cancel a
collective, so an abandoned one is left pending and its communicator is replaced.
"""

import os
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from mpi4py import MPI

# A wait yields its core for YIELD_SECONDS, and then sleeps for SLEEP_FRACTION of the time waited so far.
# That fraction bounds what sleeping can add: 1/2 made 16 ranks on two cores take nearly three times as long.
# Yielding for 20 ms sped up neither those nor two ranks.
YIELD_SECONDS = 2e-4
SLEEP_FRACTION = 1 / 16
MAX_SLEEP_SECONDS = 5e-3
# After a failure notice, a pending call has this long to complete before it is abandoned: the failed rank
# may already have completed it.
GRACE_SECONDS = 0.05
# The size of the buffer in which a pickled error is broadcast.
MAX_ERROR_BYTES = 1 << 14

_yield = getattr(os, "sched_yield", lambda: time.sleep(0))
# Abandoned requests and their buffers, which are never freed because MPI may still write to them.
_abandoned: list[Any] = []


class _FailedElsewhere(BaseException):
    """Another rank has failed. This unwinds to the end of the `together` block, where ranks agree on why."""


class FailurePropagator:
    """The failure state that a communicator shares with all its subgroups.

    `renew` is a callback that replaces their MPI communicators after a call has been abandoned.
    """

    def __init__(self, comm: Any, renew: Callable[[], None]) -> None:
        # The control communicator carries only failure notices and the agreement on errors.
        self.control, request = comm.Idup()
        _poll([request], may_sleep=True)
        self.renew = renew
        self.depth = 0  # The number of `together` blocks that this rank is in.
        self.abandoned = False  # Whether this rank has abandoned a call since the last `renew`.
        # The error that all ranks have agreed to raise, until it has left the block at `agreed_depth`.
        self.agreed_error: BaseException | None = None
        self.agreed_depth = 0  # The outermost depth at which any rank joined the agreement.

    def wait(self, requests: list[Any], buffers: Any, *, may_sleep: bool) -> None:
        """Complete the requests, or abandon them if any rank fails.

        Set `may_sleep` when waiting for ranks that may still be busy, but not for data in flight: MPI moves
        that only while it is polled.
        """
        try:
            _poll(requests, may_sleep=may_sleep, notices=self.control)
        except BaseException:
            _abandoned.append((requests, buffers))
            self.abandoned = True
            raise

    def check(self) -> None:
        """Raise if another rank has failed."""
        if self.agreed_error is not None:
            raise self.agreed_error
        if self.control.Iprobe():
            raise _FailedElsewhere

    @contextmanager
    def together(self) -> Iterator[None]:
        """End the block with an agreement among all ranks, and raise the agreed error if there is one."""
        if not self.depth:
            _check_thread_level()
        self.depth += 1
        try:
            error = None
            try:
                yield
            except BaseException as caught:
                error = caught
            if self.agreed_error is None:
                self._agree(None if isinstance(error, _FailedElsewhere) else error)
            if self.agreed_error is not None:
                raise self.agreed_error
        finally:
            if self.depth <= self.agreed_depth:
                self.agreed_error = None
            self.depth -= 1

    def _agree(self, error: BaseException | None) -> None:
        """Set `agreed_error` on all ranks to the error of the lowest rank that has one."""
        control, rank, size = self.control, self.control.rank, self.control.size
        others = [other for other in range(size) if other != rank] if error is not None else []
        notices = [control.Isend(b"", other) for other in others]
        states = np.empty((size, 3), np.int32)
        mine = np.array([error is not None, self.abandoned, self.depth], np.int32)
        agreement = [control.Iallgather(mine, states)]
        interrupt = None
        try:
            _poll(agreement, may_sleep=True)
        except KeyboardInterrupt as caught:  # The others are waiting for this rank; a second Ctrl-C ends it.
            interrupt = caught
            _poll(agreement, may_sleep=True)
        failed = np.flatnonzero(states[:, 0]).tolist()
        if failed:
            notices += [control.Irecv(bytearray(), other) for other in failed if other != rank]
            pickled = _pickled_error(error) if rank == failed[0] else bytearray(MAX_ERROR_BYTES)
            _poll([*notices, control.Ibcast(pickled, failed[0])], may_sleep=True)
            self.agreed_error = error if rank == failed[0] else pickle.loads(pickled)
            self.agreed_depth = int(states[:, 2].min())
            if states[:, 1].any():
                self.abandoned = False
                self.renew()
            # No rank may send a new notice until all have received the old ones.
            _poll([control.Ibarrier()], may_sleep=True)
        elif interrupt:
            raise interrupt


def _check_thread_level() -> None:
    """Warn unless MPI allows worker threads that never call it, and calls from this thread."""
    needed = "FUNNELED" if MPI.Is_thread_main() else "SERIALIZED"
    if MPI.Query_thread() < getattr(MPI, f"THREAD_{needed}"):
        warnings.warn(
            f"MPI grants less than the thread level MPI_THREAD_{needed}, so this run may fail; "
            f"use an MPI that was built for threads, and set MPI4PY_RC_THREAD_LEVEL={needed.lower()}",
            RuntimeWarning,
            stacklevel=1,
        )


def _poll(requests: list[Any], *, may_sleep: bool, notices: Any = None) -> None:
    """Poll until the requests complete. A notice on the communicator `notices` raises `_FailedElsewhere`."""
    began, deadline = time.perf_counter(), None
    while not MPI.Request.Testall(requests):
        waited = time.perf_counter() - began
        if waited > YIELD_SECONDS and notices is not None:
            if deadline is None and notices.Iprobe():
                deadline = waited + GRACE_SECONDS
            if deadline is not None and waited > deadline:
                raise _FailedElsewhere
        if may_sleep and waited > YIELD_SECONDS:
            time.sleep(min(waited * SLEEP_FRACTION, MAX_SLEEP_SECONDS))
        else:
            _yield()


def _pickled_error(error: BaseException | None) -> bytearray:
    """Pickle an error into a buffer of fixed size, as a RuntimeError with its text if it does not survive."""
    pickled = pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"[: MAX_ERROR_BYTES // 8]))
    if isinstance(error, MemoryError):  # NumPy's own subclass holds a dtype and loses its text.
        error = MemoryError(str(error))
    with suppress(Exception):
        original = pickle.dumps(error)
        if len(original) <= MAX_ERROR_BYTES and str(pickle.loads(original)) == str(error):
            pickled = original
    return bytearray(pickled.ljust(MAX_ERROR_BYTES, b"\0"))

"""`Communicator`: a group of MPI ranks, and the collectives among them.

Arrays are sent as raw buffers. They may have any dtype without objects, and their length may differ from
rank to rank, but their dtype and further axes must be the same on all. A result may be the very array that
was passed. Every rank of a group makes the same calls in the same order, from one thread at a time.

Each collective begins with an exchange of small headers, which carry the lengths of the arrays and the
counters of `mfbc.mpi.traffic`. A rank may sleep while it waits for the headers. Once they have arrived, all
ranks are known to be in the call, and the data is polled for without sleeping.
"""

import math
import os
import pickle
import time
from collections.abc import Hashable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from mfbc.errors import InputError
from mfbc.mpi.traffic import BYTES_PER_WORD, Cost, TrafficCounter, broadcast_cost, gather_cost
from mfbc.runtime.arrays import Array, Offsets
from mfbc.runtime.once import cached_property
from mfbc.runtime.resources import memory_budget, thread_count, usable_cores

Picklable = TypeVar("Picklable")

# Before MPI 4 counts and displacements are 32-bit, so longer messages go in segments.
MAX_MESSAGE_BYTES = 2**31 - 1
# Up to this many bytes from all ranks, a reduction is one allgather and not two exchanges.
SHORT_REDUCTION_BYTES = 1 << 14
# An allgather whose parts are longer than this on average uses point-to-point messages. At 8 MB those took
# a quarter of the time of MPICH's collective.
LONG_PART_BYTES = 1 << 14
# The records sent in one round of a bulk exchange. The copies in flight then take some ten megabytes.
ROUND_RECORDS = 1 << 18


class Communicator:
    """A group of ranks, which counts its traffic and raises an error of one rank on all.

    `Communicator()` is this process alone, and needs no MPI. `Communicator.of` wraps an mpi4py communicator.
    A subgroup shares the traffic counter and the failure propagation of its `parent`.
    """

    def __init__(self, parent: "Communicator | None" = None) -> None:
        self.rank, self.size = 0, 1
        self.counter: TrafficCounter = parent.counter if parent else TrafficCounter()
        self._failures: Any = parent._failures if parent else None  # None in a process that runs alone.
        self._comm: Any = None  # The mpi4py communicator.
        # The subgroups split off so far, by the colors of all ranks: this rank's color, and its subgroup.
        self._groups: dict[bytes, tuple[int, Communicator]] = {}

    @classmethod
    def of(cls, comm: Any) -> "Communicator":
        """Wrap an mpi4py communicator, in the same object each time. None is this process alone.

        None never means COMM_WORLD: a script under mpiexec may give each rank a graph of its own.
        """
        if comm is None or isinstance(comm, Communicator):
            return comm or cls()
        if not hasattr(comm, "Iallgather") or not comm or comm.Is_inter():
            raise InputError(f"comm must be an mpi4py communicator such as MPI.COMM_WORLD, not {comm!r}")
        if (ranks := comm.Get_attr(_keyval())) is None:
            ranks = cls()
            if comm.size > 1:
                from mfbc.mpi.failures import FailurePropagator

                ranks._failures = FailurePropagator(
                    comm, lambda: ranks._attach(ranks._failures.control.Dup())
                )
                ranks._failures.renew()
            comm.Set_attr(_keyval(), ranks)
        return ranks

    def together(self) -> AbstractContextManager[None]:
        """Return a context that all ranks leave together. If any rank raises inside it, all raise that error.

        The block may hold collectives and nested blocks, and the communicator stays usable after an error.
        Every rank of the whole communicator must enter it, whichever subgroup it is called on.
        """
        return self._failures.together() if self._failures else nullcontext()

    def check(self) -> None:
        """Leave the enclosing `together` block if another rank has failed. Call this in long local work."""
        if self._failures:
            self._failures.check()

    def phase(self, name: str) -> AbstractContextManager[None]:
        """Return a context whose collectives, on any subgroup, are counted under this name."""
        return self.counter.phase(name)

    def traffic(self) -> dict[str, Cost]:
        """Return each phase's cost since the last call, as the maximum over ranks. This is a collective."""
        counted = self.allgather_object(dict(self.counter.phases))
        self.counter.phases.clear()
        names = dict.fromkeys(name for phases in counted for name in phases)
        return {name: Cost(*np.max([c.get(name, Cost()) for c in counted], 0).tolist()) for name in names}

    def split(self, colors: Sequence[int] | Array) -> "Communicator":
        """Return the subgroup of the ranks with this rank's color, in their present order.

        Unlike in MPI_Comm_split, each rank passes the colors of all ranks. So a subgroup is made only once.
        """
        colors = np.unique(colors, return_inverse=True)[1]
        if not colors.any():
            return self
        if colors.max() == self.size - 1:
            return Communicator(self)
        if (key := colors.tobytes()) not in self._groups:
            self._exchange_headers(0)  # MPI_Comm_split blocks, so first make sure that no rank has failed.
            color, group = int(colors[self.rank]), Communicator(self)
            group._attach(self._comm.Split(color))
            self._groups[key] = color, group
        return self._groups[key][1]

    def along(self, shape: Sequence[int], *axes: int) -> "Communicator":
        """Return the subgroup of ranks that differ from this one only along `axes` of a row-major grid."""
        if math.prod(shape) != self.size:
            raise ValueError(f"{self.size} ranks do not form a grid of shape {tuple(shape)}")
        coordinates = np.array(np.unravel_index(np.arange(self.size), shape))
        coordinates[list(axes)] = 0
        return self.split(np.ravel_multi_index(tuple(coordinates), shape))

    def threads(self, threads: int | None) -> int:
        """Return this rank's number of threads for a `threads` argument. None divides a node's cores."""
        sharing = self._node_sharing[1]  # A collective, so ranks that were given a number must call it too.
        return max(1, usable_cores() // sharing) if threads is None else thread_count(threads)

    def memory(self, memory: int | float | str | None) -> int:
        """Return a rank's memory budget in bytes, the same on all. None divides a node's default budget."""
        sharing = self._node_sharing[0]
        budget = memory_budget(memory) // (sharing if memory is None else 1)
        return budget if self.size == 1 else int(self.allreduce(np.array(budget), np.minimum))

    def barrier(self) -> None:
        """Wait until all ranks have made this call."""
        if self.size > 1:
            began = time.perf_counter()
            self.counter.advance(self._exchange_headers(0)[1], gather_cost(0, self.size), began)

    def broadcast(self, array: Array, root: int = 0) -> Array:
        """Return the root's array. The other ranks pass an array of the same dtype, of any length."""
        if self.size == 1:
            return array
        began = time.perf_counter()
        counts, latest = self._exchange_headers(len(array))
        array = np.ascontiguousarray(array) if self.rank == root else _empty(counts[root], array)
        self._complete([self._comm.Ibcast(segment, root) for segment in _segments(array)], array)
        self.counter.advance(latest, broadcast_cost(array.nbytes / BYTES_PER_WORD, self.size), began)
        return array

    def allgather(self, array: Array) -> tuple[Array, Offsets]:
        """Return the arrays of all ranks, concatenated in rank order, and the length of each."""
        if self.size == 1:
            return array, np.array([len(array)])
        began = time.perf_counter()
        counts, latest = self._exchange_headers(len(array))
        received = _empty(counts.sum(), array)
        if received.nbytes > min(LONG_PART_BYTES * self.size, MAX_MESSAGE_BYTES):
            self._exchange([array] * self.size, received, counts)
        elif received.nbytes:
            sent, sizes = _bytes(array), counts * (received.nbytes // len(received))
            self._complete(
                [self._comm.Iallgatherv(sent, (_bytes(received), sizes.tolist()))], (sent, received)
            )
        self.counter.advance(latest, gather_cost(received.nbytes / BYTES_PER_WORD, self.size), began)
        return received, counts

    def alltoall(self, parts: Sequence[Array]) -> tuple[Array, Offsets]:
        """Send `parts[r]` to rank r. Return the received parts, concatenated by sender, and their lengths."""
        if self.size == 1:
            return parts[0], np.array([len(parts[0])])
        began = time.perf_counter()
        counts, latest = self._exchange_headers([len(part) for part in parts])
        received = _empty(counts.sum(), parts[0])
        self._exchange(parts, received, counts)
        moved = max(received.nbytes, sum(part.nbytes for part in parts)) - parts[self.rank].nbytes
        self.counter.advance(latest, gather_cost(moved / BYTES_PER_WORD, self.size), began)
        return received, counts

    def deliver(self, records: Array, receivers: Array) -> Array:
        """Send `records[i]` to rank `receivers[i]`. Return the received records, by sender and in order."""
        if self.size == 1:
            return records
        order, counts = self.by_receiver(receivers)
        return self.alltoall(split_by_counts(records.take(order, 0), counts))[0]

    def by_receiver(self, receivers: Array) -> tuple[Offsets, Offsets]:
        """Return the stable permutation that groups records by receiver, and the count for each rank."""
        order = np.argsort(receivers.astype(np.min_scalar_type(self.size)), kind="stable")
        return order, np.bincount(receivers, minlength=self.size)

    def rounds(self, count: int) -> list[slice]:
        """Split `count` records into slices, one for each round of a bulk exchange. This is a collective.

        All ranks get the same number of slices, so the last ones may lie beyond this rank's records.
        """
        return [
            slice(first, first + ROUND_RECORDS)
            for first in range(0, max(self.allgather_object(count)), ROUND_RECORDS)
        ]

    def allreduce(self, array: Array, operation: np.ufunc = np.add) -> Array:
        """Reduce arrays of one shape entry by entry, in rank order, so that every rank gets the same bits."""
        if self.size == 1:
            return array
        began, flat = time.perf_counter(), array.reshape(-1)
        latest = self._exchange_headers(0)[1]
        if array.nbytes * self.size <= SHORT_REDUCTION_BYTES:
            rows = np.empty((self.size, len(flat)), array.dtype)
            self._complete([self._comm.Iallgather(sent := _bytes(flat), _bytes(rows))], (sent, rows))
            flat = operation.reduce(rows, dtype=array.dtype)
        else:  # A reduce-scatter, then an allgather.
            parts = np.array_split(flat, self.size)
            rows = np.empty((self.size, len(parts[self.rank])), array.dtype)
            self._exchange(parts, rows.reshape(-1), np.full(self.size, rows.shape[1]))
            mine, flat = operation.reduce(rows, dtype=array.dtype), np.empty_like(flat)
            self._exchange([mine] * self.size, flat, np.array([len(part) for part in parts]))
        self.counter.advance(latest, broadcast_cost(array.nbytes / BYTES_PER_WORD, self.size), began)
        return flat.reshape(array.shape)

    def allgather_object(self, value: Picklable) -> list[Picklable]:
        """Return every rank's value. Values are pickled, so this is for settings and never for bulk data."""
        if self.size == 1:
            return [value]
        received, counts = self.allgather(np.frombuffer(pickle.dumps(value), np.uint8))
        return [pickle.loads(part.tobytes()) for part in split_by_counts(received, counts)]

    def _exchange_headers(self, counts: int | list[int]) -> tuple[Offsets, Cost]:
        """Wait for all ranks. Return the length that each will send here, and their greatest traffic counts.

        `counts` is the length that this rank will send: one for all receivers, or a list with one for each.
        """
        if self._failures.agreed_error is not None:
            raise self._failures.agreed_error
        words, messages, _ = self.counter.clock()
        headers = np.empty((self.size, 3))
        if isinstance(counts, list):
            mine = np.array([(count, words, messages) for count in counts], np.float64)
            request = self._comm.Ialltoall(mine, headers)
        else:
            request = self._comm.Iallgather(mine := np.array([counts, words, messages], np.float64), headers)
        self._failures.wait([request], (mine, headers), may_sleep=True)
        return headers[:, 0].astype(np.int64), Cost(*headers.max(0)[1:].tolist())

    def _exchange(self, parts: Sequence[Array], received: Array, counts: Offsets) -> None:
        """Send `parts[r]` to rank r by point-to-point messages, and receive `counts[r]` items from it."""
        inboxes, requests = split_by_counts(received, counts), []
        for step in range(1, self.size):
            sender, receiver = (self.rank - step) % self.size, (self.rank + step) % self.size
            requests += [self._comm.Irecv(segment, sender) for segment in _segments(inboxes[sender])]
            requests += [self._comm.Isend(segment, receiver) for segment in _segments(parts[receiver])]
        inboxes[self.rank][...] = parts[self.rank]
        self._complete(requests, (parts, received))

    def _complete(self, requests: list[Any], buffers: Any) -> None:
        """Wait for transfers that all ranks have begun. `buffers` are kept alive if the wait is abandoned."""
        self._failures.wait(requests, buffers, may_sleep=False)

    def _attach(self, comm: Any) -> None:
        """Switch to this mpi4py communicator, and give the subgroups new ones that are split from it."""
        self._comm, self.rank, self.size = comm, comm.rank, comm.size
        for color, group in self._groups.values():
            group._attach(comm.Split(color))

    @cached_property
    def _node_sharing(self) -> tuple[int, int]:
        """Count the ranks on this rank's node, and those that compete for its cores. Both include itself."""
        if self.size == 1:
            return 1, 1
        import socket

        host = socket.gethostname()
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
        on_node = [theirs for name, theirs in self.allgather_object((host, cores)) if name == host]
        # A CPU quota covers all the ranks of the node, whichever cores they are bound to.
        under_quota = usable_cores() < len(cores)
        return len(on_node), sum(under_quota or bool(cores & theirs) for theirs in on_node)


def check_same_input(fingerprints: Sequence[Hashable]) -> None:
    """Raise unless all ranks have the same fingerprint of their input, as gathered by `allgather_object`."""
    if len(set(fingerprints)) > 1:
        raise InputError("the ranks were given different graphs or options; each needs the same")


def split_by_counts(array: Array, counts: Offsets) -> list[Array]:
    """Split an array into views of consecutive parts with these lengths."""
    return [array[start:end] for start, end in pairwise([0, *np.cumsum(counts).tolist()])]


@cache
def _keyval() -> int:
    """Return the key of the MPI attribute in which an mpi4py communicator keeps its `Communicator`."""
    from mpi4py import MPI

    return MPI.Comm.Create_keyval()


def _empty(count: int, like: Array) -> Array:
    return np.empty((count, *like.shape[1:]), like.dtype)


def _bytes(array: Array) -> Array:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)


def _segments(array: Array) -> list[Array]:
    """Split an array's bytes into segments that are short enough for one MPI message each."""
    data = _bytes(array)
    return [data[start : start + MAX_MESSAGE_BYTES] for start in range(0, len(data), MAX_MESSAGE_BYTES)]

"""Do work in warm processes that have caps on memory and time, and can be killed.

Work is a `functools.partial` of a module's function. It is pickled, as is what it gives or raises.
"""

import logging
import os
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

import psutil

from censal_service.jobs.forking import Forker
from censal_service.problems import TooCostlyError
from censal_service.settings import Settings

_MOST_CORES = 8
_WATCH_SECONDS = 0.05
_REPORT_BYTES = 2**18
# Work that has taken so much CPU time gives way to whatever is shorter.
_LONG_SECONDS = 1
_LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 5)  # Windows has no niceness.
_MOST_IDLE, _IDLE_SECONDS = 4, 60
# A process that has grown by more is replaced, which gives its memory back to the system.
_KEPT_GROWTH_BYTES = 200 * 2**20
# Arrow and the threads' stacks reserve about so much that they never use.
_RESERVED_BYTES = 2 * 2**30

_T = TypeVar("_T")
Stop = Callable[[], bool]

log = logging.getLogger(__name__)


class StoppedError(Exception):
    """The work was no longer wanted, and its process was killed."""


class DiedError(TooCostlyError):
    """The process ended by itself, or something else killed it."""


@dataclass(frozen=True)
class Caps:
    of: Literal["REQUEST", "RUN"]  # as in the names of their settings
    memory_bytes: int
    seconds: float
    cpu_seconds: float = float("inf")

    @classmethod
    def for_request(cls, settings: Settings) -> "Caps":
        return cls("REQUEST", settings.max_request_memory_bytes, settings.max_request_seconds)

    @classmethod
    def for_run(cls, settings: Settings) -> "Caps":
        return cls("RUN", settings.max_run_memory_bytes, settings.max_run_seconds)

    @property
    def of_memory(self) -> str:
        setting = f"CENSAL_MAX_{self.of}_MEMORY_BYTES"
        return f"the {self.memory_bytes / 2**20:,.0f} MiB of memory that {setting} allows"

    def out_of_memory(self) -> TooCostlyError:
        return TooCostlyError(f"This needs more than {self.of_memory}. Ask for less at a time.")

    def out_of_time(self) -> TooCostlyError:
        return TooCostlyError(
            f"This takes longer than the {self.seconds:g} seconds that "
            f"CENSAL_MAX_{self.of}_SECONDS allows. Ask for less at a time."
        )


class _Report(NamedTuple):
    """Small items travel together, so that most work wakes its owner only once."""

    items: list[bytes]
    is_last: bool = False
    error: Exception | None = None


def call(work: Callable[[], _T], caps: Caps, stop: Stop = lambda: False) -> _T:
    """The result of `work`. As soon as `stop` is true, its process is killed."""
    (result,) = stream(partial(_once, work), caps, stop)
    return result


def stream(work: Callable[[], Iterable[_T]], caps: Caps, stop: Stop) -> Generator[_T, None, None]:
    """What `work` yields, as it comes. Closing the generator early kills the process."""
    order = pickle.dumps(work, pickle.HIGHEST_PROTOCOL)
    process, report = _take(), _Report([])
    try:
        process.begin(order, caps)
        while not report.is_last:
            report = process.receive(caps, stop)
            yield from map(pickle.loads, report.items)
    finally:
        # A priority cannot be raised again, and the next request may be a small one.
        is_spent = process.has_given_way and caps.of == "REQUEST"
        if report.is_last and not is_spent and not process.has_grown():
            _keep(process)
        else:
            process.end()
    if report.error:
        raise caps.out_of_memory() if isinstance(report.error, MemoryError) else report.error


def prepare() -> None:
    """Call this once all is imported, and before any thread starts. It saves loading all again."""
    _forker.fork_server()
    if sys.platform != "linux":
        log.warning("This system enforces no cap on memory. Censal looks every 50 ms instead")


def usable_cores() -> int:
    """A container may see all of its host's cores, and have the memory for only a few."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    return min(cores or 1, _MOST_CORES)


def warm(count: int) -> None:
    """Have some processes ready for the first requests."""
    started = [_Process() for _ in range(count)]
    with _lock:
        _idle.extend(started)


def end_idle() -> None:
    """End the processes that wait for work, and with them their connections to the database."""
    with _lock:
        while _idle:
            _idle.pop().end()


class _Process:
    def __init__(self) -> None:
        self._child, self.begun_at = _forker.start(), time.monotonic()
        self._usage = self._child.process
        self._first_bytes = self._usage.memory_info().rss
        self._waited = self._checked_at = self._first_cpu_seconds = 0.0
        self.has_given_way = False

    def begin(self, order: bytes, caps: Caps) -> None:
        self.begun_at, self._waited, self._checked_at = time.monotonic(), 0.0, 0.0
        with suppress(OSError):  # If it has died, `receive` will say so.
            self._child.connection.send((order, caps.memory_bytes))

    def receive(self, caps: Caps, stop: Stop) -> _Report:
        """Only the time spent waiting here counts, so a slow reader uses up none of the cap."""
        connection, ready = self._child.connection, False
        try:
            while not ready:
                start = time.monotonic()
                ready = connection.poll(_WATCH_SECONDS)
                self._waited += time.monotonic() - start
                if stop():
                    raise StoppedError
                if self._waited > caps.seconds:
                    raise caps.out_of_time()
                if self._waited - self._checked_at >= _WATCH_SECONDS:
                    self._check_usage(caps)
            return connection.recv()
        except (EOFError, OSError, psutil.Error):
            message = f"The process died, probably for needing more than {caps.of_memory}."
            raise DiedError(f"{message} Ask for less at a time.") from None

    def has_died(self) -> bool:
        return self._child.connection.poll()  # An idle process says nothing, until its end.

    def has_grown(self) -> bool:
        with suppress(psutil.Error):
            return self._usage.memory_info().rss - self._first_bytes > _KEPT_GROWTH_BYTES
        return True

    def end(self) -> None:
        self._child.end()
        self._child.connection.close()

    def _check_usage(self, caps: Caps) -> None:
        if self._usage.memory_info().rss > caps.memory_bytes:
            raise caps.out_of_memory()
        cpu_seconds = sum(self._usage.cpu_times()[:2])
        if not self._checked_at:  # Looking at the start would slow the many that end before this.
            self._first_cpu_seconds = cpu_seconds - _WATCH_SECONDS
        self._checked_at = self._waited
        used = cpu_seconds - self._first_cpu_seconds
        if used > caps.cpu_seconds:
            raise caps.out_of_time()
        if used > _LONG_SECONDS and not self.has_given_way:
            self.has_given_way = True
            with suppress(psutil.AccessDenied):
                self._usage.nice(_LOW_PRIORITY)


def _take() -> _Process:
    """The process that was used last, whose caches are the warmest; or else a new one."""
    with _lock:
        while _idle:
            if not (process := _idle.pop()).has_died():
                return process
            process.end()
    return _Process()


def _keep(process: _Process) -> None:
    """Each holds a connection to the database, so those that a crowd called for do not stay."""
    with _lock:
        _idle.append(process)
        while len(_idle) > _MOST_IDLE and time.monotonic() - _idle[0].begun_at > _IDLE_SECONDS:
            _idle.pop(0).end()


def _once(work: Callable[[], _T]) -> Iterator[_T]:
    yield work()


def take_orders(connection: Connection) -> None:
    """All that a child does."""
    with suppress(OSError):  # If the machine runs out of memory, Linux is to kill this first.
        Path("/proc/self/oom_score_adj").write_text("1000")
    with suppress(EOFError, ConnectionError):
        while True:
            _obey(connection, *connection.recv())


def _obey(connection: Connection, order: bytes, memory_bytes: int) -> None:
    _limit_memory(memory_bytes)
    items: list[bytes] = []
    size = 0
    try:
        for item in pickle.loads(order)():
            items.append(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))
            if (size := size + len(items[-1])) >= _REPORT_BYTES:
                connection.send(_Report(items))
                items, size = [], 0
    except BaseException as error:  # A panic in a library written in Rust is no `Exception`.
        connection.send(_Report([], is_last=True, error=_portable(error)))
    else:
        connection.send(_Report(items, is_last=True))


def _limit_memory(cap: int) -> None:
    """The owner watches what is really used. This stops what would grow between two looks."""
    if sys.platform == "linux":
        import resource

        soft, hard = _inherited_limits()
        wanted = cap + cap // 2 + _RESERVED_BYTES
        soft = wanted if soft == resource.RLIM_INFINITY else min(wanted, soft)
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


@cache
def _inherited_limits() -> tuple[int, int]:
    """A limit that the operator set is never raised."""
    import resource

    return resource.getrlimit(resource.RLIMIT_DATA)


def _portable(error: BaseException) -> Exception:
    """The error with its traceback as a note, or a stand-in for one that pickling would spoil."""
    if isinstance(error, MemoryError):
        return MemoryError()
    trace = "".join(traceback.format_exception(error))
    with suppress(Exception):
        if isinstance(copy := pickle.loads(pickle.dumps(error)), Exception):
            copy.add_note(trace)
            return copy
    return RuntimeError(trace)


# One set for the whole program. Those who call decide how many work at once.
_forker, _lock = Forker(take_orders), threading.Lock()
_idle: list[_Process] = []

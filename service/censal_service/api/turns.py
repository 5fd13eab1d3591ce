"""Whose work gets a process next."""

import asyncio
import math
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import count
from typing import Literal, NamedTuple

import anyio

from censal_service.jobs.processes import StoppedError

Kind = Literal["read", "change", "run", "queuing", "upload", "export"]

# Beyond the usual processes, so many serve a lane that has too few, one that has none, and an
# organization that has none.
SPARE_FOR_BUSY_LANES = 2
SPARE_FOR_LANES = 6
SPARE_FOR_ORGANIZATIONS = 12


class Lane(NamedTuple):
    """Work that waits in one line: an organization's exports never hold up its runs."""

    organization_id: int
    kind: Kind
    is_public: bool = False  # Those who read what it has published wait apart from its staff.


class Turns:
    def __init__(self, processes: int) -> None:
        self._processes, self._clock = processes, count(1)
        self._working: list[Lane] = []
        self._waiting: dict[Lane, deque[asyncio.Event]] = {}
        self._last_served: Counter[int] = Counter()

    @asynccontextmanager
    async def turn(self, lane: Lane, patience: float = math.inf) -> AsyncIterator[None]:
        """Wait for the right to use a process. After `patience` seconds, raise `StoppedError`."""
        called = asyncio.Event()
        self._waiting.setdefault(lane, deque()).append(called)
        self._call_next()
        try:
            with anyio.move_on_after(patience):
                await called.wait()
            if not called.is_set():
                raise StoppedError
            yield
        finally:
            if called.is_set():
                self._working.remove(lane)
            else:
                self._waiting[lane].remove(called)
            self._call_next()

    def _call_next(self) -> None:
        while ready := [lane for lane, line in self._waiting.items() if line and self._fits(lane)]:
            lane = min(ready, key=self._precedence)
            self._working.append(lane)
            self._last_served[lane.organization_id] = next(self._clock)
            self._waiting[lane].popleft().set()

    def _fits(self, lane: Lane) -> bool:
        if lane in self._working:
            spare = SPARE_FOR_BUSY_LANES
        else:
            spare = SPARE_FOR_LANES if self._held_by(lane) else SPARE_FOR_ORGANIZATIONS
        has_room = len(self._working) < self._processes + spare
        return has_room and self._working.count(lane) < self._processes

    def _precedence(self, lane: Lane) -> tuple[int, int, int]:
        last_served = self._last_served[lane.organization_id]
        return self._held_by(lane), last_served, self._working.count(lane)

    def _held_by(self, lane: Lane) -> int:
        """How many processes the lane's organization has."""
        return sum(other.organization_id == lane.organization_id for other in self._working)

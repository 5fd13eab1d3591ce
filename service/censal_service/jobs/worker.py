"""A worker: it fires schedules, offers unfinished work to the queue, and does its share."""

import hashlib
import logging
import socket
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from censal_service.jobs import attempts, queue
from censal_service.jobs.execution import carry_out
from censal_service.jobs.queue import Job
from censal_service.jobs.updates import update
from censal_service.jobs.webhooks import deliver
from censal_service.settings import Settings
from censal_service.store.database import Database
from censal_service.store.oversight import Oversight, Unfinished
from censal_service.store.retention import prune
from censal_service.store.schedules import fire_due

_GRACE_SECONDS = 5  # for the job in hand: well within the ten that Docker gives by default
_SHUTDOWN_SECONDS = 20
_DISPATCH_SECONDS = 0.2
_TAKING_SECONDS = 0.03  # Another worker may take the same job first.
_PRUNE_SECONDS = 3_600
_MAX_SLOTS = 1_000

log = logging.getLogger(__name__)


def work(database: Database, settings: Settings, stopping: threading.Event) -> None:
    """Work until `stopping` is set."""
    computing, job_ended = threading.Event(), threading.Event()

    def compute(task: Callable[..., None], subject_id: str, attempt: int) -> None:
        computing.set()
        try:
            task(subject_id, attempt, database, settings)
        finally:
            computing.clear()
            job_ended.set()

    tasks: dict[str, queue.Task] = {
        "run": partial(compute, carry_out),
        "firing": partial(compute, update),
        "webhook": partial(deliver, database=database, settings=settings),
    }

    with _identity(database, settings) as worker_id:
        dispatcher = _Dispatcher(database, settings, worker_id)
        # Known before it holds any job, so that its death cannot go unnoticed.
        dispatcher.oversight.worker_is_alive(worker_id)
        queue.start(database, worker_id, tasks)
        if settings.prunes:
            threading.Thread(target=_keep_pruning, args=(database, settings), daemon=True).start()
        log.info("The worker has started", extra={"fields": {"worker": worker_id}})
        while not stopping.is_set():
            try:
                is_taking = not computing.is_set() and dispatcher.take_next()
                if is_taking:
                    computing.wait(_TAKING_SECONDS)
                dispatcher.do_chores()
            except Exception:
                log.exception("The worker could not look for work, and will try again")
                stopping.wait(2)
                continue
            if not is_taking:
                job_ended.wait(_DISPATCH_SECONDS)
            job_ended.clear()
        threading.Timer(_GRACE_SECONDS, attempts.leaving.set).start()
        queue.stop(_SHUTDOWN_SECONDS)


def _keep_pruning(database: Database, settings: Settings) -> None:
    while True:
        try:
            if pruned := sum(1 for _ in prune(database, settings)):
                log.info("Old runs were pruned", extra={"fields": {"runs": pruned}})
        except Exception:
            log.exception("Old runs could not be pruned")
        time.sleep(_PRUNE_SECONDS)


def whose_turn(
    waiting: Iterable[Unfinished], busy: Counter[int], served: Counter[int]
) -> Unfinished | None:
    """The oldest work of the organization that has fewest workers, and was served longest ago."""
    return min(
        waiting,
        key=lambda work: (
            busy[work.organization_id],
            served[work.organization_id],
            work.created_at,
        ),
        default=None,
    )


class _Dispatcher:
    def __init__(self, database: Database, settings: Settings, worker_id: str) -> None:
        self.oversight = Oversight(database)
        self._database, self._worker_id = database, worker_id
        self._timeout = settings.worker_timeout_seconds
        self._offered: set[str] = set()
        self._served: Counter[int] = Counter()  # when each organization last was
        self._clock, self._tidy_at = count(1), 0.0
        self._reported_at = time.monotonic()

    def do_chores(self) -> None:
        if time.monotonic() >= self._tidy_at:
            self._tidy()
            self._tidy_at = time.monotonic() + self._timeout / 5
        fire_due(self._database)
        if deliveries := self.oversight.due_webhooks():
            for delivery in deliveries:
                self._offer(Job("calling", "webhook", *delivery))
            queue.take("calling")

    def take_next(self) -> bool:
        """Whether there was a job to try for.

        Work waits in our tables until a worker is free, so no line forms in the queue.
        """
        unfinished = {_job_for(work).id: work for work in self.oversight.unfinished()}
        held = queue.held() if unfinished else {}
        holders = {job_id: held[job_id] for job_id in held.keys() & unfinished.keys()}
        if self._worker_id in holders.values():
            return False
        if all(holders.values()):
            busy = Counter(unfinished[job_id].organization_id for job_id in holders)
            waiting = unfinished.keys() - held.keys() - self._offered
            work = whose_turn(map(unfinished.__getitem__, waiting), busy, self._served)
            if work is None:
                return False
            self._offer(_job_for(work))
            self._served[work.organization_id] = next(self._clock)
        queue.take("computing")
        return True

    def _offer(self, job: Job) -> None:
        if job.id not in self._offered:
            queue.offer(job)
            self._offered.add(job.id)

    def _tidy(self) -> None:
        self.oversight.worker_is_alive(self._worker_id)
        # What kept this worker from the database may have kept the others from it too.
        was_in_touch = time.monotonic() - self._reported_at < self._timeout / 2 + 1
        self._reported_at = time.monotonic()
        _, silent = self.oversight.workers(self._timeout)
        if silent and was_in_touch:
            log.warning("Taking over from silent workers", extra={"fields": {"workers": silent}})
            queue.take_over(silent)
            self.oversight.forget_workers(silent)
        # A job that ended with its work undone, as in an outage, can now be offered again.
        queue.forget_ended()
        self._offered &= queue.held().keys()


def _job_for(work: Unfinished) -> Job:
    return Job("computing", work.kind, work.id)


@contextmanager
def _identity(database: Database, settings: Settings) -> Iterator[str]:
    """An id that no living worker has, and that a restart gets back: the host and a free slot."""
    if settings.worker_id:
        yield settings.worker_id
        return
    place = Path(database.url.database or "").resolve() if database.is_sqlite else database.url
    digest = hashlib.sha256(str(place).encode()).hexdigest()[:16]
    with ExitStack() as held:
        for slot in range(1, _MAX_SLOTS):
            with suppress(Timeout, PermissionError):
                path = Path(tempfile.gettempdir(), f"censal-{digest}-{slot}.lock")
                held.enter_context(FileLock(path, blocking=False))
                break
        else:
            raise OSError("No lock file could be made. Set CENSAL_WORKER_ID to a unique name.")
        yield f"{socket.gethostname()}-{slot}"

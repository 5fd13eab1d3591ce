"""Do a queued job in a capped process, for as long as it is wanted."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from censal.errors import InputError
from censal_service.jobs import processes
from censal_service.jobs.processes import Caps, DiedError, Stop, StoppedError
from censal_service.problems import RefusalError, UnavailableError, problem, problem_of
from censal_service.settings import Settings
from censal_service.store.database import OUTAGES
from censal_service.store.schema import Document

MAX_ATTEMPTS = 3
_ASK_SECONDS = 0.5
_GAVE_UP = problem(
    500,
    f"The worker died on each of {MAX_ATTEMPTS} attempts, probably for lack of memory. "
    "Ask for fewer areas, dates or methods at a time.",
)

# Set when this worker shuts down. The job in hand then ends undone, and is offered afresh.
leaving = threading.Event()

log = logging.getLogger(__name__)


def attempt_job(
    work: Callable[[], object], attempt: int, is_wanted: Callable[[], bool], settings: Settings
) -> Document | None:
    """Return the problem, if the job failed.

    An outage of the database or the machine is raised, and the job is tried again.
    """
    failure = _GAVE_UP
    for _ in range(attempt, MAX_ATTEMPTS + 1):
        try:
            with suppress(StoppedError):
                processes.call(work, Caps.for_run(settings), _unless(is_wanted))
            return None
        except (UnavailableError, *OUTAGES):
            raise
        except DiedError as error:  # Something else may have been to blame.
            failure = problem_of(error)
        except Exception as error:
            if not isinstance(error, InputError | RefusalError):
                log.exception("A job failed")
            return problem_of(error)
    return failure


def _unless(is_wanted: Callable[[], bool]) -> Stop:
    asked_at = time.monotonic()

    def stop() -> bool:
        nonlocal asked_at
        if time.monotonic() - asked_at > _ASK_SECONDS:
            asked_at = time.monotonic()
            with suppress(*OUTAGES):  # The database may be back by the time that it is done.
                if not is_wanted():
                    return True
        return leaving.is_set()

    return stop

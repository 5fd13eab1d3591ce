"""The `Prefer` header (RFC 7240), and waiting for a run as it asks."""

import re
import time
from dataclasses import dataclass
from typing import Annotated

import anyio
from anyio import to_thread
from fastapi import Depends, Header, Request

from censal_service.store.database import Scope
from censal_service.store.runs import Runs

MAX_WAIT_SECONDS = 600
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 0.5
_MOST_LOOKS = 100  # a second, for all of an organization's requests that wait

_PREFER = Header(
    description="`wait=N` waits up to N seconds for the run to finish. "
    "`respond-async`, by itself, queues a new run whatever its size."
)
# Commas and semicolons divide the header, except within quotes. One that is left open runs to the
# end, or the search would start again at each quote.
_PREFERENCE = re.compile(r'(?:"(?:\\.|[^"\\])*"?|[^,"])+')


@dataclass(frozen=True)
class Preferences:
    respond_async: bool
    wait: int | None  # seconds


async def _preferences(request: Request, prefer: Annotated[str, _PREFER] = "") -> Preferences:
    """`prefer` is only the first such header. What is not understood is ignored."""
    given: dict[str, str] = {}
    for preference in _PREFERENCE.findall(",".join(request.headers.getlist("prefer"))):
        name, _, value = preference.partition(";")[0].partition("=")
        given.setdefault(name.strip().lower(), value.strip().strip('"'))
    seconds = re.fullmatch("[0-9]{1,18}", given.get("wait", ""))
    wait = min(int(seconds[0]), MAX_WAIT_SECONDS) if seconds else None
    return Preferences("respond-async" in given, wait)


PreferencesDep = Annotated[Preferences, Depends(_preferences)]


async def wait_for_run(request: Request, scope: Scope, run_id: str, seconds: float) -> bool:
    """Whether the run finished in time. No thread or process is held meanwhile."""
    deadline, pause = time.monotonic() + seconds, _FIRST_PAUSE
    waiters, owner = request.app.state.waiters, scope.organization_id
    waiters[owner] += 1
    try:
        while await to_thread.run_sync(Runs(scope).is_unfinished, run_id):
            if (remaining := deadline - time.monotonic()) <= 0 or await request.is_disconnected():
                return False
            await anyio.sleep(min(max(pause, waiters[owner] / _MOST_LOOKS), remaining))
            pause = min(1.2 * pause, _LONGEST_PAUSE)
    finally:
        waiters[owner] -= 1
    return True

"""Make a run at once or queue it, as its size and the client's headers decide."""

import hashlib
import json
import math
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated

from fastapi import Depends, Header, Request, Response

from censal_service.analyses import all_analyses
from censal_service.analyses.validation import parse_json
from censal_service.api.access import CallerDep
from censal_service.api.offloading import respond
from censal_service.api.results import created_run
from censal_service.api.turns import Kind
from censal_service.api.waiting import Preferences, PreferencesDep, wait_for_run
from censal_service.jobs.execution import When, stored, submit
from censal_service.jobs.processes import Caps, StoppedError
from censal_service.problems import TooCostlyError
from censal_service.settings import Settings
from censal_service.store.database import Scope
from censal_service.store.runs import Idempotency, Runs

_KEY = Header(
    min_length=1,
    max_length=255,
    description="Any unique text. A retry with the same key and body returns the same run.",
)

# Gives, in a process, a request as JSON.
Read = Callable[[], bytes]


@dataclass(frozen=True)
class Submitter:
    request: Request
    scope: Scope
    settings: Settings
    preferences: Preferences
    key: str | None
    # Fixed beforehand, since a process may be killed just after it has stored the run.
    run_id: str = field(default_factory=lambda: str(uuid.uuid4()))

    async def submit(self, route: str, read: Read) -> Response:
        asked, began = self.preferences, time.monotonic()
        response = await self._run_or_queue(route, read)
        if asked.wait and response.status_code == 202:
            run_id = response.headers["Location"].rpartition("/")[2]
            seconds = asked.wait - (time.monotonic() - began)
            if await wait_for_run(self.request, self.scope, run_id, seconds):
                response = await self._respond("read", partial(self._show, run_id))
        applied = [] if asked.wait is None else [f"wait={asked.wait}"]
        if asked.respond_async and (response.status_code == 202 or not applied):
            applied.insert(0, "respond-async")
        if applied:
            response.headers["Preference-Applied"] = ", ".join(applied)
        return response

    async def _run_or_queue(self, route: str, read: Read) -> Response:
        asked, make = self.preferences, partial(self._make, route, read)
        brief = replace(
            Caps.for_request(self.settings), cpu_seconds=self.settings.max_immediate_seconds
        )
        with suppress(TooCostlyError, StoppedError):
            if asked.wait == 0 or (asked.respond_async and asked.wait is None):
                return await respond(self.request, "queuing", partial(make, "later"), brief)
            patience = asked.wait or math.inf
            return await respond(self.request, "run", partial(make, "by size"), brief, patience)
        return await self._respond("queuing", partial(make, "later, unchecked"))

    async def _respond(self, kind: Kind, work: Callable[[], Response]) -> Response:
        return await respond(self.request, kind, work, Caps.for_request(self.settings))

    def _make(self, route: str, read: Read, when: When) -> Response:
        document = parse_json(read(), self.settings.max_json_depth)
        idempotency = None
        if self.key:
            # A retry may spell the same JSON with other spaces, or its fields in another order.
            canonical = json.dumps([route, document], sort_keys=True).encode()
            idempotency = Idempotency(f"client {self.key}", hashlib.sha256(canonical).hexdigest())
        submitted = submit(
            all_analyses()[route],
            document,
            self.scope,
            self.settings,
            when,
            idempotency,
            self.run_id,
        )
        return created_run(self.request, submitted)

    def _show(self, run_id: str) -> Response:
        return created_run(self.request, stored(Runs(self.scope).get(run_id), self.scope))


async def _submitter(
    request: Request,
    caller: CallerDep,
    preferences: PreferencesDep,
    idempotency_key: Annotated[str | None, _KEY] = None,
) -> Submitter:
    settings = request.app.state.settings
    return Submitter(request, caller.scope, settings, preferences, idempotency_key)


SubmitterDep = Annotated[Submitter, Depends(_submitter)]

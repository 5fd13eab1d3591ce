"""The headers with which a client says how a run is to be made."""

import hashlib
import json
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, Request, Response

from censal_service.analyses.declaration import Analysis
from censal_service.analyses.validation import parse_json
from censal_service.api.access import ScopeDep
from censal_service.api.dependencies import SettingsDep
from censal_service.api.results import created_run
from censal_service.jobs.execution import When, submit
from censal_service.settings import Settings
from censal_service.store.database import Scope
from censal_service.store.runs import Idempotency

_PREFER = Header(description="`respond-async` queues the run, whatever its size.")
_KEY = Header(
    min_length=1,
    max_length=255,
    description="Any unique text. A retry with the same key and body returns the same run.",
)


@dataclass(frozen=True)
class Submitter:
    request: Request
    scope: Scope
    settings: Settings
    later: bool
    key: str | None

    def submit(self, analysis: Analysis, body: bytes) -> Response:
        document = parse_json(body, self.settings.max_json_depth)
        idempotency = None
        if self.key:
            # A retry may spell the same JSON with other spaces, or its fields in another order.
            canonical = json.dumps([analysis.route, document], sort_keys=True).encode()
            idempotency = Idempotency(f"client {self.key}", hashlib.sha256(canonical).hexdigest())
        when: When = "later" if self.later else "by size"
        submitted = submit(analysis, document, self.scope, self.settings, when, idempotency)
        response = created_run(self.request, submitted)
        if self.later:
            response.headers["Preference-Applied"] = "respond-async"
        return response


async def _submitter(
    request: Request,
    scope: ScopeDep,
    settings: SettingsDep,
    prefer: Annotated[str, _PREFER] = "",
    idempotency_key: Annotated[str | None, _KEY] = None,
) -> Submitter:
    return Submitter(request, scope, settings, "respond-async" in prefer.lower(), idempotency_key)


SubmitterDep = Annotated[Submitter, Depends(_submitter)]

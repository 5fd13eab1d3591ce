"""What a schedule is made from, and what the API says of it."""

from dataclasses import replace
from datetime import datetime
from typing import Annotated, Any, Literal
from zoneinfo import available_timezones

from cronsim import CronSimError
from pydantic import Field, StrictBool, field_validator

from censal.errors import Fault, Faults, InputError, check_choice
from censal_service.analyses import all_analyses
from censal_service.analyses.validation import StrictModel
from censal_service.api.documents import Document, Page, Problem
from censal_service.api.responses import NAME_PATTERN
from censal_service.files.reading import Hints
from censal_service.jobs.outbound import refusal_to_call
from censal_service.jobs.steps import check_step
from censal_service.settings import Settings
from censal_service.store.schedules import next_tick
from censal_service.store.schema import now

Name = Annotated[str, Field(pattern=NAME_PATTERN)]
Address = Annotated[str, Field(max_length=2_000)]

_CRON_FIELDS = 5
_CRON_EXAMPLE = "For 06:00 each 1 July, write 0 6 1 7 *"
_NEVER = f"That day never comes. {_CRON_EXAMPLE}"

EXAMPLE = {
    "name": "mid-year",
    "cron": "0 6 1 7 *",
    "timezone": "America/Bogota",
    "on_datasets": ["censo"],
    "steps": [
        {
            "analysis": "projections/totals",
            "request": {"population": {"dataset": "censo"}, "dates": ["{year}-07-01"]},
        }
    ],
}


class Step(StrictModel):
    """One analysis of a chain."""

    analysis: str
    """The analysis, such as `projections/totals`."""
    request: dict[str, Any]
    """Its request. A table may be `{"run": "previous", "table": …}`, or come from the run
    `step:1`. A date may be `{today}`, `{year}` or, say, `{year+5}-07-01`."""
    result: StrictBool = Field(False, exclude_if=lambda is_result: not is_result)
    """Makes this step's run the schedule's result, as for a forecast that others follow from."""

    @field_validator("analysis")
    @classmethod
    def _exists(cls, route: str) -> str:
        check_choice(route, list(all_analyses()), "")
        return route


class Pull(StrictModel):
    """A file to fetch before the steps run."""

    url: Address
    """Its address, on a host that the operator allows."""
    dataset: Name
    """The dataset that it becomes a version of."""
    hints: Hints = Hints()
    """Hints for reading it, as for an upload."""
    add: bool = False
    """Add it to the dataset's latest version, as one more part."""
    match_to: Name | None = None
    """A dataset whose areas the file's are to be matched to."""


class ScheduleDefinition(StrictModel):
    """Requests to run again and again."""

    name: Name
    """The schedule's name: up to 100 letters, digits, and any of `_`, `.` and `-`."""
    steps: list[Step] = Field(min_length=1, max_length=20)
    """What to run, in turn. The last step's run is the result, unless another is marked so."""
    cron: str | None = Field(None, max_length=200, pattern=r"^[ -~]*$")
    """When to fire: minute, hour, day of the month, month and day of the week."""
    timezone: str = "UTC"
    """The zone of `cron` and of relative dates, such as `America/Bogota`."""
    on_datasets: list[Name] = Field(default=[], max_length=100)
    """Fire whenever one of these datasets gets a new version."""
    pull: Pull | None = None
    """A file to fetch first, unless a new version of a dataset is what fired the schedule."""
    webhook_url: Address | None = None
    """Where to report each success and failure, on a host that the operator allows."""
    paused: StrictBool = False
    """A paused schedule fires only on demand."""

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, zone: str) -> str:
        if zone not in available_timezones():
            raise ValueError("Give a name from the IANA database, such as America/Bogota.")
        return zone

    @field_validator("cron")
    @classmethod
    def _ticks(cls, cron: str | None) -> str | None:
        try:
            if cron is not None and next_tick(cron, "UTC", now()) is None:
                raise ValueError(_NEVER)
        except CronSimError as error:
            raise ValueError(f"{error}. {_CRON_EXAMPLE}") from None
        return cron

    def check(self, settings: Settings, stored_cron: str | None = None) -> None:
        """Refuse now what would fail at every firing. A `cron` that is stored may stay."""
        addresses = {
            "pull.url": self.pull.url if self.pull else None,
            "webhook_url": self.webhook_url,
        }
        with Faults() as faults:
            if self.cron and self.cron != stored_cron and len(self.cron.split()) > _CRON_FIELDS:
                message = f"Give five fields, with none for seconds. {_CRON_EXAMPLE}"
                faults.add(Fault("invalid_field", message, field="cron", value=self.cron))
            if self.cron and next_tick(self.cron, self.timezone, now()) is None:
                faults.add(Fault("invalid_field", _NEVER, field="cron", value=self.cron))
            for field, address in addresses.items():
                if address is not None and (refusal := refusal_to_call(address, settings)):
                    faults.add(Fault("address_refused", refusal, field=field))
            if sum(step.result for step in self.steps) > 1:
                faults.add(
                    Fault("invalid_field", "Only one step can be the result.", field="steps")
                )
            for number, step in enumerate(self.steps):
                try:
                    check_step(all_analyses()[step.analysis], step.request, number, settings)
                except InputError as error:
                    for fault in error.faults:
                        field = f"steps.{number}.request.{fault.field or fault.table or ''}"
                        faults.add(replace(fault, field=field.rstrip(".")))


class Schedule(ScheduleDefinition):
    """A schedule, and its state."""

    id: str
    """Its id, under which it can be published."""
    created_at: datetime
    """When it was made."""
    created_by: str | None
    """The id of the key that made it."""
    published: bool
    """Whether everyone may read its latest result."""
    next_fire_at: datetime | None
    """Its next tick, if it has a `cron` and is not paused."""
    latest_run_id: str | None
    """The result of its last update that succeeded."""
    last_firing: "Firing | None"
    """Its most recent firing, which tells if the latest result is up to date."""
    webhook_secret: str | None = None
    """Signs its webhooks. It is given only to whoever makes or replaces the schedule."""


class Firing(Document):
    """One update of a schedule."""

    id: str
    """Its id, which is also its `webhook-id`."""
    trigger: Literal["cron", "dataset", "manual"]
    """What set it off."""
    status: Literal["queued", "running", "succeeded", "failed"]
    """How far it has come."""
    created_at: datetime
    """When it was set off."""
    finished_at: datetime | None
    """When it ended."""
    runs: list[str]
    """The run of each step that succeeded."""
    error: Problem | None
    """Why the pull, or the step after those, failed."""
    webhook_status: Literal["pending", "delivered", "failed"] | None
    """What became of its webhook, if it has one."""
    webhook_attempts: int
    """How often the webhook has been tried."""


class SchedulePage(Page):
    """Schedules, in order of name."""

    schedules: list[Schedule]
    """The schedules on this page."""


class FiringPage(Page):
    """A schedule's history, newest first."""

    firings: list[Firing]
    """The firings on this page."""

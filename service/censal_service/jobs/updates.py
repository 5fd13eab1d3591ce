"""Carry out one firing of a schedule: pull its dataset, then run its steps in turn."""

from contextlib import suppress
from functools import partial
from urllib.parse import unquote, urlsplit
from zoneinfo import ZoneInfo

from censal_service.analyses import all_analyses
from censal_service.files.reading import Hints, Source
from censal_service.jobs import outbound
from censal_service.jobs.attempts import attempt_job
from censal_service.jobs.execution import submit
from censal_service.jobs.steps import fill_in
from censal_service.jobs.uploads import Delivery, store_upload
from censal_service.problems import NotFoundError
from censal_service.settings import Settings
from censal_service.store.database import Database, Scope
from censal_service.store.firings import Firings
from censal_service.store.runs import Idempotency, Runs
from censal_service.store.schema import Firing, Schedule


def update(firing_id: str, attempt: int, database: Database, settings: Settings) -> None:
    """Safe to repeat: a step that an earlier attempt stored is not run again."""
    firings = Firings(database)
    with suppress(NotFoundError):  # The schedule may be deleted at any moment.
        if not firings.start(firing_id):
            return
        firing, schedule = firings.get(firing_id)
        scope = Scope(
            database, schedule.organization_id, schedule.created_by, settings.max_stored_bytes
        )
        work = partial(_run_steps, firing, schedule, scope, settings)
        if failure := attempt_job(
            work, attempt, partial(firings.is_unfinished, firing_id), settings
        ):
            firings.finish(firing_id, Runs(scope).ids_under(_key_of(firing)), failure)


def _run_steps(firing: Firing, schedule: Schedule, scope: Scope, settings: Settings) -> None:
    firings = Firings(scope.database)
    # A firing that new data set off pulls nothing, or two schedules could fire each other for ever.
    if schedule.pull and firing.trigger != "dataset":
        pull = schedule.pull
        name = unquote(urlsplit(pull["url"]).path).rpartition("/")[2]
        source = Source(outbound.download(pull["url"], settings), name if pull.get("add") else "")
        hints = Hints.model_validate(pull["hints"])
        delivery = Delivery(
            pull["dataset"], [source], hints, pull.get("add", False), pull.get("match_to")
        )
        store_upload(delivery, scope, settings, schedule.id)
    today = firing.created_at.astimezone(ZoneInfo(schedule.timezone)).date()
    runs: list[str] = []
    steps = firings.steps(schedule)
    for number, step in enumerate(steps):
        analysis, request = all_analyses()[step["analysis"]], fill_in(step["request"], today, runs)
        once = Idempotency(f"{_key_of(firing)}{number}", analysis.route)
        runs.append(submit(analysis, request, scope, settings, "now", once).run.id)
    result = next((number for number, step in enumerate(steps) if step.get("result")), -1)
    firings.finish(firing.id, runs, None, result)


def _key_of(firing: Firing) -> str:
    """How the idempotency key of each of its runs begins."""
    return f"firing {firing.id} "

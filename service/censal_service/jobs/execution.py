"""The path of every run: request, tables resolved, engine, store."""

from contextlib import suppress
from functools import partial
from typing import Literal, NamedTuple

from censal.results import Result
from censal_service.analyses import all_analyses
from censal_service.analyses.declaration import Analysis
from censal_service.analyses.validation import parse_json
from censal_service.arrow_types import to_dicts
from censal_service.jobs.attempts import attempt_job
from censal_service.jobs.inputs import resolve_tables
from censal_service.jobs.limits import check_cells, check_limits
from censal_service.jobs.memory import releasing_memory
from censal_service.problems import BusyError, NotFoundError
from censal_service.settings import Settings
from censal_service.store.chunks import encode_table
from censal_service.store.database import Database, Scope
from censal_service.store.oversight import Oversight
from censal_service.store.runs import Idempotency, Outcome, Runs, Submission
from censal_service.store.schema import Document, Run, now
from censal_service.store.tables import read_small_tables

# A run that outgrew a request is queued "later, unchecked": its references are left to the worker.
When = Literal["now", "by size", "later", "later, unchecked"]

STAGES = ("reading", "computing", "storing")


class Submitted(NamedTuple):
    run: Run
    rows: dict[str, list[Document]]  # those of its small tables, by name


@releasing_memory()
def submit(
    analysis: Analysis,
    document: object,
    scope: Scope,
    settings: Settings,
    when: When = "by size",
    idempotency: Idempotency | None = None,
    run_id: str | None = None,
) -> Submitted:
    """Compute a run and store it, or store it as queued. Bad input stores nothing."""
    runs, created_at = Runs(scope), now()
    if idempotency and (earlier := runs.made_under(idempotency)):
        return stored(earlier, scope)
    request = analysis.parse(document)
    is_checked = when != "later, unchecked"
    provenance = resolve_tables(request, scope, load=is_checked)
    size = check_limits(analysis, request.arguments(), settings) if is_checked else 0
    pinned = request.model_dump_json().encode()
    submission = Submission(
        analysis.route,
        created_at,
        pinned,
        provenance.inputs,
        provenance.table_ids,
        idempotency,
        run_id,
    )
    if when == "now" or (when == "by size" and size <= settings.max_immediate_cells):
        outcome = _encode(analysis, analysis.run(request))
        rows = {n: to_dicts(t.rows) for n, t in outcome.tables.items() if t.rows is not None}
        return Submitted(runs.add(submission, outcome), rows)
    if runs.count_unfinished() >= settings.max_queued_runs:
        raise BusyError(
            f"{settings.max_queued_runs:,} of your runs are waiting, which is the limit."
        )
    check_cells(request)
    return stored(runs.add(submission), scope)


def stored(run: Run, scope: Scope) -> Submitted:
    return Submitted(run, read_small_tables(scope.database, run))


def carry_out(run_id: str, attempt: int, database: Database, settings: Settings) -> None:
    """Compute a queued run. Safe to repeat: a run that has finished is left as it is."""
    with suppress(NotFoundError):  # It may be deleted at any moment.
        owner = Oversight(database).organization_of(run_id)
        scope = Scope(database, owner, max_stored_bytes=settings.max_stored_bytes)
        runs, compute = Runs(scope), partial(_compute_queued, run_id, scope, settings)
        if failure := attempt_job(compute, attempt, partial(runs.is_unfinished, run_id), settings):
            runs.fail(run_id, failure)


@releasing_memory()
def _compute_queued(run_id: str, scope: Scope, settings: Settings) -> None:
    runs = Runs(scope)
    if not runs.advance(run_id, "reading"):
        return
    analysis = all_analyses()[runs.analysis_of(run_id)]
    request = analysis.parse(parse_json(runs.request(run_id), settings.max_json_depth))
    provenance = resolve_tables(request, scope)
    check_limits(analysis, request.arguments(), settings)
    if not runs.advance(run_id, "computing", provenance.inputs):
        return
    result = analysis.run(request)
    del request  # Inline rows can take more memory than the results.
    if runs.advance(run_id, "storing"):
        runs.succeed(run_id, _encode(analysis, result))


def _encode(analysis: Analysis, result: Result) -> Outcome:
    tables = result.tables.items()
    return Outcome(
        {name: encode_table(frame, analysis.kinds(name, frame)) for name, frame in tables},
        [warning.summary() for warning in result.warnings],
    )

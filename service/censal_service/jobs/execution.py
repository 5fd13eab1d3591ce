"""The path of every run: request, tables resolved, engine, store."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from censal.errors import Faults, InputError
from censal.results import Result
from censal.tabular.checks import check_optional_table
from censal_service.analyses import all_analyses
from censal_service.analyses.declaration import Analysis, Request
from censal_service.analyses.validation import parse_json
from censal_service.jobs.inputs import resolve_tables
from censal_service.jobs.limits import check_limits
from censal_service.jobs.memory import releasing_memory
from censal_service.problems import BusyError, NotFoundError, RefusalError, problem, problem_of
from censal_service.settings import Settings
from censal_service.store.chunks import encode_table
from censal_service.store.database import OUTAGES, Database, Scope
from censal_service.store.oversight import Oversight
from censal_service.store.runs import Idempotency, Outcome, Runs, Submission
from censal_service.store.schema import Document, Run, now
from censal_service.store.tables import read_small_tables

When = Literal["now", "later", "by size"]

STAGES = ("reading", "computing", "storing")
MAX_ATTEMPTS = 3
GAVE_UP = problem(
    500,
    f"The worker died on each of {MAX_ATTEMPTS} attempts, probably for lack of memory. "
    "Ask for fewer areas, dates or methods at a time.",
)

log = logging.getLogger(__name__)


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
) -> Submitted:
    """Compute a run and store it, or store it as queued. Bad input stores nothing."""
    runs, created_at = Runs(scope), now()
    if idempotency and (earlier := runs.made_under(idempotency)):
        return Submitted(earlier, read_small_tables(scope.database, earlier))
    request = analysis.parse(document)
    provenance = resolve_tables(request, scope)
    size = check_limits(analysis, request.arguments(), settings)
    pinned = request.model_dump_json().encode()
    submission = Submission(
        analysis.route, created_at, pinned, provenance.inputs, provenance.table_ids, idempotency
    )
    if when == "now" or (when == "by size" and size <= settings.max_immediate_cells):
        outcome = _encode(analysis, analysis.run(request))
        rows = {n: t.rows.to_pylist() for n, t in outcome.tables.items() if t.rows is not None}
        return Submitted(runs.add(submission, outcome), rows)
    if runs.count_unfinished() >= settings.max_queued_runs:
        raise BusyError(
            f"{settings.max_queued_runs:,} of your runs are waiting, which is the limit."
        )
    _check_cells(request)
    return Submitted(runs.add(submission), {})


@releasing_memory()
def carry_out(run_id: str, attempt: int, database: Database, settings: Settings) -> None:
    """Compute a queued run. Safe to repeat: a run that has finished is left as it is."""
    with suppress(NotFoundError):  # It may be deleted at any moment.
        scope = Scope(database, Oversight(database).organization_of(run_id))
        runs = Runs(scope)
        failure = Failure(GAVE_UP if attempt > MAX_ATTEMPTS else None)
        if not failure.problem:
            with failure.catching():
                _compute_queued(run_id, scope, settings)
        if failure.problem:
            runs.fail(run_id, failure.problem)


@dataclass
class Failure:
    """Why a job failed, if it did."""

    problem: Document | None = None

    @contextmanager
    def catching(self) -> Iterator[None]:
        """An outage of the database is no failure: it is raised, and the job is tried again."""
        try:
            yield
        except OUTAGES:
            raise
        except Exception as error:
            if not isinstance(error, InputError | RefusalError):
                log.exception("A job failed")
            self.problem = problem_of(error)


def _compute_queued(run_id: str, scope: Scope, settings: Settings) -> None:
    runs = Runs(scope)
    if not runs.advance(run_id, "reading"):
        return
    analysis = all_analyses()[runs.get(run_id).analysis]
    request = analysis.parse(parse_json(runs.request(run_id), settings.max_json_depth))
    resolve_tables(request, scope)
    if not runs.advance(run_id, "computing"):
        return
    result = analysis.run(request)
    del request  # Inline rows can take more memory than the results.
    if runs.advance(run_id, "storing"):
        runs.succeed(run_id, _encode(analysis, result))


def _check_cells(request: Request) -> None:
    """Refuse bad cells before a run is queued. Faults between rows come out when it runs."""
    with Faults() as faults:
        for path, given in request.tables().items():
            check_optional_table(given.frame, replace(given.table, name=path, keys=()), faults)


def _encode(analysis: Analysis, result: Result) -> Outcome:
    tables = result.tables.items()
    return Outcome(
        {name: encode_table(frame, analysis.kinds(name, frame)) for name, frame in tables},
        [warning.summary() for warning in result.warnings],
    )

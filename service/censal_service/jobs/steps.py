"""Fill in what a scheduled request leaves open: relative dates, and the runs of earlier steps."""

import json
import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from censal.errors import Fault, InputError
from censal_service.analyses.declaration import Analysis
from censal_service.jobs.limits import check_cells, check_limits
from censal_service.settings import Settings
from censal_service.store.schema import now

_RELATIVE_YEAR = re.compile(r"\{year([+-][0-9]{1,3})?\}(-[0-9]{2}-[0-9]{2})?")
_STEP = re.compile(r"previous|step:([0-9]{1,3})")


def fill_in(node: Any, today: date, earlier_runs: Sequence[str]) -> Any:
    """Copy a request, with `{today}`, `{year+5}-07-01`, `previous` and `step:1` made definite."""
    if isinstance(node, list):
        return [fill_in(item, today, earlier_runs) for item in node]
    if isinstance(node, dict):
        filled = {key: fill_in(value, today, earlier_runs) for key, value in node.items()}
        if "table" in node and (step := _STEP.fullmatch(str(node.get("run")))):
            filled["run"] = _earlier_run(step, earlier_runs)
        return filled
    if node == "{today}":
        return today.isoformat()
    if isinstance(node, str) and (relative := _RELATIVE_YEAR.fullmatch(node)):
        return f"{today.year + int(relative[1] or 0)}{relative[2] or ''}"
    return node


def check_step(analysis: Analysis, request: Any, earlier_steps: int, settings: Settings) -> None:
    """Check a step as a run's request is, so far as can be done before its references exist."""
    parsed = analysis.parse(fill_in(request, now().date(), ["earlier"] * earlier_steps))
    check_cells(parsed)
    if all(table.frame is not None for table in parsed.tables().values()):
        check_limits(analysis, parsed.arguments(), settings)
    try:
        json.dumps(request, allow_nan=False)
    except ValueError:  # in a column that the analysis does not read
        raise InputError(Fault("invalid_field", "A number here is too large to hold.")) from None


def _earlier_run(step: re.Match[str], earlier_runs: Sequence[str]) -> str:
    number = int(step[1]) if step[1] else len(earlier_runs)
    if not 1 <= number <= len(earlier_runs):
        message = "A step can refer only to a step before it. They count from 1."
        raise InputError(Fault("unknown_reference", message, value=step[0]))
    return earlier_runs[number - 1]

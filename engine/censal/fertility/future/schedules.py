"""Between total fertility and the rates by age. Arrays are (rows, …), with ages last in rates."""

import numpy as np

from censal.fertility.future.patterns import (
    DEFAULT_PATTERN_YEARS,
    DRIFT_YEARS,
    MODEL_AGES,
    gompertz_drift,
    normalized,
    postponed,
    shipped_patterns,
    usual_postponement,
)
from censal.numerics.arrays import Floats, divide
from censal.trends.paths import progress
from censal.trends.record import Record
from censal.vocabulary.age_lists import Ages, widths, years_in

_ROUNDS = 5


def tfr_of(rates: Floats, ages: Ages) -> Floats:
    return rates @ widths(ages)


def rates_in_groups(rates: Floats, ages: Ages, wanted: Ages) -> Floats:
    years = years_in(wanted)
    return rates @ years_in(ages) @ (years.T / years.sum(axis=1))


def rates_at(
    record: Record,
    at: Floats,
    tfr: Floats,
    pattern: str = "auto",
    pattern_years: float = DEFAULT_PATTERN_YEARS,
) -> Floats:
    """Spread each level (rows, times) over the ages, as the record's last pattern moves."""
    ages, ahead, last = record.ages, record.ahead(at), record.latest(record.level)
    if record.pattern is None:
        standard = shipped_patterns().usual_at(last)
    else:
        standard = normalized(record.pattern * widths(ages))
    shares = standard[:, None]
    if pattern in ("auto", "gompertz") and record.rates is not None and len(ages) > 2:
        shares = gompertz_drift(record.times, _recent_patterns(record), standard, ahead)
    if pattern == "auto":
        shares = postponed(shares, ages, usual_postponement(last[:, None], ahead, pattern_years))
    elif pattern == "late":
        shares = postponed(shares, ages, progress(ahead, pattern_years))
    return tfr[..., None] * (shares / widths(ages))


def _recent_patterns(record: Record) -> Floats:
    """Those of the last years, and always the last two."""
    assert record.rates is not None
    recent = record.recent(DRIFT_YEARS).known | (record.known[:, ::-1].cumsum(axis=1) <= 2)[:, ::-1]
    return np.where(recent[..., None], normalized(record.rates * widths(record.ages)), np.nan)


def tfr_from_births(births: Floats, women: Floats, ages: Ages) -> Floats:
    """The level at which the usual pattern gives these births. `women` are woman-years by age."""
    tfr = np.full(len(births), 2.5)
    for _ in range(_ROUNDS):  # The pattern depends a little on the level.
        per_child = shipped_patterns().usual_at(tfr) / widths(MODEL_AGES)
        tfr = divide(births, np.vecdot(rates_in_groups(per_child, MODEL_AGES, ages), women), 0)
    return tfr

"""Fertility rates for each step, from whichever form of fertility was given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from censal.cohorts.assumptions import Assumption, Reader, column_of, while_unchanged
from censal.cohorts.mothers_ages import default_pattern, read_asfr, read_pattern
from censal.cohorts.parts import Part
from censal.numerics.arrays import Floats, divide
from censal.tabular.columns import DEFAULT_SEX_RATIO_AT_BIRTH

# No population has come near this rate, but a count of births over a few women can.
HIGHEST_DERIVED_RATE = 1.0

# From the time at which a step starts and the women then, to its rates: (areas or 1, ages).
Rates = Callable[[float, Floats], Floats]


@dataclass(frozen=True)
class Fertility:
    rates: Rates
    sex_ratio: Callable[[float], Floats]
    # Rates from births depend on the women at the start of a step, and hold to its end.
    is_of_steps: bool = False


def read_fertility(fertility: Part, reader: Reader) -> Fertility:
    given = fertility.require_level()
    rates: Rates
    if fertility.source == "rates":
        asfr = reader.vital_rates(read_asfr(given, reader))
        rates = _ignoring_women(while_unchanged(asfr.by_age, asfr))
    elif fertility.source == "tfr":
        tfr = reader.vital_rates(column_of(given, "tfr"))
        rates = _from_tfr(tfr, _pattern(fertility, reader), reader.base.step)
    else:
        births = reader.counts(column_of(given, "births"), given, years=1)
        rates = _FromBirths(births, _pattern(fertility, reader), reader)

    is_of_steps = fertility.source == "births"
    if sex_ratio := fertility.tables.get("sex_ratio_at_birth"):
        ratio = reader.rates(column_of(sex_ratio, "ratio"))
        return Fertility(rates, while_unchanged(ratio.number, ratio), is_of_steps)
    return Fertility(rates, lambda _: np.array([DEFAULT_SEX_RATIO_AT_BIRTH]), is_of_steps)


def _ignoring_women(at: Callable[[float], Floats]) -> Rates:
    return lambda time, _: at(time)


def _from_tfr(tfr: Assumption, pattern: Assumption, years: int) -> Rates:
    def at(time: float) -> Floats:
        return tfr.number(time)[:, None] * pattern.by_age(time) / years

    return _ignoring_women(while_unchanged(at, tfr, pattern))


@dataclass
class _FromBirths:
    """Arriaga's rates: a year's births, split by age, over the women at the start of the step.

    Past an area's last date its rates are held, so that births follow the number of women.
    """

    births: Assumption
    pattern: Assumption
    reader: Reader
    _rates: Floats | None = None

    def __call__(self, time: float, women: Floats) -> Floats:
        base = self.reader.base
        births = self.births.number(time)[:, None] * self.pattern.by_age(time)
        possible = np.minimum(births, HIGHEST_DERIVED_RATE * women)
        rates, short = divide(possible, women, 0), (possible < births).any(axis=1)
        if self._rates is not None:
            held = self.births.last_time <= time - base.step + 1e-6
            rates, short = np.where(held[:, None], self._rates, rates), short & ~held
        message = (
            "These areas have too few women of some age for its share of their births. "
            "Its rate was capped at one birth per woman per year."
        )
        self.reader.notes.warn(base.tree.areas[short], "fertility_capped", message)
        self._rates = rates
        return rates


def _pattern(fertility: Part, reader: Reader) -> Assumption:
    """Shares by age: as given, or as in the rates that a `tfr` overrides, or else the default."""
    if given := fertility.tables.get("pattern"):
        return reader.vital_rates(read_pattern(given, reader.base))
    usual = read_pattern(default_pattern(fertility), reader.base)
    if (overridden := fertility.tables.get("rates")) and fertility.source == "tfr":
        rates = read_asfr(overridden, reader)
        total = rates.totals[:, None]
        usual = rates.holding(np.where(total > 0, divide(rates.cells, total), usual.cells))
    return reader.vital_rates(usual)

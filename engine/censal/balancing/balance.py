"""Fit any table to its margins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.balancing.margins import (
    StatedMargin,
    agree,
    read_cells,
    read_margin,
    refuse_empty_groups,
)
from censal.balancing.tables import BALANCED, MARGIN, SEED_VALUE
from censal.constraints.controlled_rounding import round_both_ways, round_many_ways
from censal.constraints.margins import Margin, chi_square_fit, proportional_fit, usable_seed
from censal.errors import Fault, Faults, InputError
from censal.numerics.arrays import Floats
from censal.results import Result
from censal.tabular.checks import labels_of
from censal.tabular.notes import Notes
from censal.vocabulary.methods import Method, MethodSpec, choose_method

Fit = Callable[[Floats, Sequence[Margin]], Floats]


@dataclass(frozen=True, kw_only=True)
class BalancingMethod(Method):
    family: str = "balancing"
    needs: str = "A table, and margins that agree with each other."
    reference: str = "Deming, Statistical Adjustment of Data, as described by Arriaga"
    fit: Fit


METHODS = (
    BalancingMethod(
        name="iterative_proportional_fitting",
        assumes="The table's cross-product ratios hold under the new margins.",
        fit=proportional_fit,
    ),
    BalancingMethod(
        name="minimum_chi_square",
        assumes="The new table is the nearest to the old in Σ (new − old)² / old.",
        fit=chi_square_fit,
    ),
)
DEFAULT_METHOD = METHODS[0].name


def balance_table(
    table: pd.DataFrame,
    margins: Sequence[pd.DataFrame],
    method: MethodSpec = DEFAULT_METHOD,
    *,
    dimensions: Sequence[str] | None = None,
    column: str = "population",
    prorate_margins: bool = False,
    round: bool = False,
) -> Result:
    """Change the cells of `table` as little as need be to meet every margin. Zeros stay zero.

    A margin gives totals by those of the table's `dimensions` that it has. A table that cannot
    be fitted raises InputError. Returns `table`.
    """
    fit = choose_method(method, METHODS, "method").method.fit
    if len(margins) == 0:
        raise InputError(Fault("missing", "Give one or more margins.", field=MARGIN.name))
    cells, keys = read_cells(table, dimensions, column)
    seed = cells[column].to_numpy()
    stated = [
        read_margin(frame, f"{MARGIN.name}.{position}", cells, keys, column)
        for position, frame in enumerate(margins)
    ]
    refuse_empty_groups(seed, stated)
    notes = Notes()
    stated = agree(stated, cells[keys], prorate_margins, notes)

    values = fit(seed, stated)
    if any(margin.missed(values).any() for margin in stated):
        _refuse_unconverged(seed, stated, fit, values)
    emptied = (values == 0) & (usable_seed(seed, stated) > 0)
    message = "Some cells would have been negative. They are held at 0, beside a `seed` above 0."
    notes.warn(labels_of(cells, "area")[emptied], "held_at_zero", message)
    values = _round(values, stated, notes) if round else values
    fitted = cells.assign(**{column: values, SEED_VALUE.name: seed}).reset_index(drop=True)
    return Result({BALANCED.name: fitted}, notes.warnings)


def _refuse_unconverged(
    seed: Floats, margins: Sequence[StatedMargin], fit: Fit, values: Floats
) -> None:
    """Name the totals that are missed, the worst first."""
    # The margin that is fitted last is always met, so its part shows only in the other order.
    attempts = [values] * (len(margins) - 1) + [fit(seed, margins[::-1])]
    with Faults() as faults:
        for margin, attempt in zip(margins, attempts, strict=True):
            sums, missed = margin.sums(attempt), np.flatnonzero(margin.missed(attempt))
            for at in missed[np.argsort(-np.abs(sums - margin.totals)[missed], kind="stable")][:20]:
                message = (
                    f"the fit did not converge. With the other margins met, its cells add up to "
                    f"{sums[at]:,.12g}. The table's zeros leave too little room for these totals, "
                    "or the margins contradict each other."
                )
                faults.add(margin.fault(at, "unreachable", message))
        if margins[-1].missed(values).any():
            faults.add(Fault("unreachable", "The fit did not converge.", margins[-1].name))


def _round(values: Floats, margins: Sequence[StatedMargin], notes: Notes) -> Floats:
    rows, columns = margins[0], margins[min(1, len(margins) - 1)]
    whole = round_both_ways(values, [rows.group], [columns.group])

    def broken() -> list[str]:
        return [m.name for m in margins if (np.abs(m.sums(whole) - m.totals) > 0.999).any()]

    if broken() and (better := round_many_ways(values, margins)) is not None:
        whole = better
    if missed := ", ".join(broken()):
        message = f"No rounding was found that keeps every margin. It misses {missed}."
        notes.say("rounding_misses_margin", message)
    return whole

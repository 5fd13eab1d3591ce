"""How complete the registration of births is (Morales 1985, 3.1.2)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from censal.errors import Fault, Faults, InputError
from censal.fertility import tables
from censal.fertility.measures import DEFAULT_INTERVAL, bounded, normal_interval
from censal.fertility.report import Report
from censal.fertility.tables import CASE, CASE_KEYS, FLAGS, check_own_columns, keyed_by, with_bounds
from censal.numerics.arrays import Floats, divide, group_sums
from censal.results import Result
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table, check_table, refuse_cells
from censal.tabular.columns import (
    AGE,
    METHOD,
    SEX,
    Column,
    Kind,
    Table,
    count_column,
    measure_column,
)
from censal.tabular.keys import keys_of, rows_at
from censal.tabular.labels import categories, coded
from censal.vocabulary.methods import Choice, Method, MethodSpec, choose_methods

COUNTS = Table(
    "counts",
    "Registered births, and the children of the same cohorts that a census or survey found. "
    "Rows by `stratum`, `sex` or `age` are parts of one estimate.",
    (
        *CASE,
        Column("stratum", Kind.TEXT, "A part within which coverage is even.").optional(),
        SEX.optional(),
        AGE.meaning("The cohort's age when it was enumerated.").optional(),
        count_column("registered_births", "Births in the register."),
        count_column("enumerated", "Children found by the census or survey."),
        count_column("matched", "Those found in both.").optional(),
        count_column("deaths", "Deaths in the cohort before the enumeration.").optional(),
        Column("net_migration", Kind.NUMBER, "Its arrivals less departures until then.").optional(),
        count_column(
            "base_population", "For `components` over all ages: persons at the last census."
        ).optional(),
        Column(
            "survival",
            Kind.NUMBER,
            "The share of births alive at the enumeration: 5L0 / (5 × radix) for ages 0-4.",
            minimum=0.01,
            maximum=1,
            advice="Write 95% as 0.95.",
        ).optional(),
    ),
    keys=(*CASE_KEYS, "stratum", "sex", "age"),
)
BIRTHS = replace(
    tables.BIRTHS,
    description="Registered births to correct. If `counts` has dates, they must be the same.",
)
INDICATORS = Table(
    "indicators",
    "The coverage of the register, by each method.",
    (
        *CASE,
        METHOD,
        measure_column("registered_births", "Births in the register."),
        *with_bounds("completeness", "Registered over corrected births: 1 if none is missing."),
        *with_bounds("corrected_births", "The births that are thought to have taken place."),
        measure_column("unregistered_births", "Corrected less registered births."),
        measure_column("variance", "The sampling variance of the corrected births."),
        measure_column("standard_error", "Its square root."),
        measure_column("expected_population", "The children that registered births imply."),
        measure_column("percent_difference", "100 × (expected − enumerated) / enumerated."),
        FLAGS,
    ),
)
CORRECTED = Table(
    "births",
    "`births` over the completeness. The rows of one method serve as `births` of fertility rates.",
    (
        METHOD,
        *tables.BIRTHS.columns[:-1],
        measure_column("registered_births", "As given."),
        measure_column("births", "Corrected."),
    ),
)
RESULTS = (INDICATORS, CORRECTED)

Rows = Mapping[str, Floats]  # the numeric columns of `counts`
Total = Callable[[Floats], Floats]  # adds up rows into cases
Estimate = dict[str, Floats]


def dual_system(registered: Floats, enumerated: Floats, matched: Floats) -> tuple[Floats, Floats]:
    """Chandrasekar and Deming's (1949) estimate of all births, and its variance N·q1·q2/(p1·p2)."""
    births = divide(registered * enumerated, matched)
    variance = births * divide((registered - matched) * (enumerated - matched), matched**2)
    empty = (registered == 0) & (enumerated == 0)
    return np.where(empty, 0, births), np.where(empty, 0, variance)


def _matching(rows: Rows, total: Total) -> Estimate:
    # Without a match of records, Morales's example sets the two totals against each other.
    found = total(rows.get("matched", rows["registered_births"]))
    completeness = divide(found, total(rows["enumerated"]))
    return {"corrected_births": divide(total(rows["registered_births"]), completeness)}


def _chandrasekar_deming(rows: Rows, total: Total) -> Estimate:
    births, variance = dual_system(rows["registered_births"], rows["enumerated"], rows["matched"])
    return {"corrected_births": total(births), "variance": total(variance)}


def _components(rows: Rows, total: Total) -> Estimate:
    others = rows.get("base_population", 0) - rows["deaths"] + rows.get("net_migration", 0)
    return {
        "corrected_births": total(rows["enumerated"] - others),
        "expected_population": total(rows["registered_births"] + others),
    }


def _forward_survival(rows: Rows, total: Total) -> Estimate:
    survivors, migrants = (
        rows["registered_births"] * rows["survival"],
        rows.get("net_migration", 0),
    )
    completeness = divide(total(survivors), total(rows["enumerated"] - migrants))
    return {
        "corrected_births": divide(total(rows["registered_births"]), completeness),
        "expected_population": total(survivors + migrants),
    }


def _reverse_survival(rows: Rows, total: Total) -> Estimate:
    natives = rows["enumerated"] - rows.get("net_migration", 0)
    return {"corrected_births": total(natives / rows["survival"])}


@dataclass(frozen=True, kw_only=True)
class CoverageMethod(Method):
    family: str = "birth registration"
    reference: str = "Morales del Valle (1985), 3.1.2"
    kernel: Callable[[Rows, Total], Estimate]
    column: str  # the column that calls for it


METHODS = (
    CoverageMethod(
        name="matching",
        needs="Enumerated infants, and how many of them were `matched` in the register.",
        assumes="Infants that the census missed were registered as often as those that it found.",
        kernel=_matching,
        column="matched",
    ),
    CoverageMethod(
        name="chandrasekar_deming",
        needs="Births in the register, in the census, and `matched` in both, best by `stratum`.",
        assumes="Within each stratum, the two sources miss births independently.",
        reference="Chandrasekar and Deming (1949), as cited by Morales del Valle (1985), 3.1.2",
        kernel=_chandrasekar_deming,
        column="matched",
    ),
    CoverageMethod(
        name="components",
        needs="A cohort's registered births, `deaths`, net migration and enumerated children.",
        assumes="The census, deaths and migration are complete.",
        kernel=_components,
        column="deaths",
    ),
    CoverageMethod(
        name="forward_survival",
        needs="A cohort's registered births, `survival` and enumerated children.",
        assumes="The census is complete, and unregistered births survive like the registered.",
        kernel=_forward_survival,
        column="survival",
    ),
    CoverageMethod(
        name="reverse_survival",
        needs="A cohort's registered births, `survival` and enumerated children.",
        assumes="The census is complete, and each cohort's survival is known.",
        kernel=_reverse_survival,
        column="survival",
    ),
)


@leaving_out_bad_areas
@np.errstate(all="ignore")
def estimate_completeness(
    counts: pd.DataFrame,
    births: pd.DataFrame | None = None,
    methods: Sequence[MethodSpec] | None = None,
    *,
    group_by: Sequence[str] = (),
    interval: float = DEFAULT_INTERVAL,
) -> Result:
    """Estimate the share of births that are registered, by default in every way possible.

    Returns `indicators`, and `births` corrected if they are given.
    """
    check_own_columns(group_by, (COUNTS, *RESULTS), "group_by")
    counts_table, births_table = keyed_by(COUNTS, group_by), keyed_by(BIRTHS, group_by)
    with Faults() as faults:
        counts = check_table(counts, counts_table, faults)
        births = check_optional_table(births, births_table, faults)
    choices = _choose(methods, counts)
    report = Report(counts, COUNTS.name, group_by)
    report.read(counts, COUNTS)  # It refuses ages that overlap.
    # Sorted, so that sums do not depend on the order of the user's rows.
    counts = counts.iloc[np.argsort(keys_of(counts, counts_table.keys)[1])]
    rows = {str(name): cells.to_numpy() for name, cells in counts.select_dtypes("number").items()}
    total = partial(group_sums, group=keys_of(counts, report.keys)[1])
    estimates = [_estimate(report, choice, rows, total, interval) for choice in choices]
    blank = np.full(len(report), np.nan)
    columns = {
        name: np.stack([estimate.get(name, blank) for estimate in estimates], axis=1)
        for name in {name for estimate in estimates for name in estimate}
    }
    if np.isnan(columns["completeness"]).all():
        raise InputError(Fault(*_why_blank(choices[0]), COUNTS.name))
    labels = [choice.label for choice in choices]
    report.add(INDICATORS, columns, {"method": categories(labels)})
    if births is None:
        return report.result(RESULTS)
    corrected = _corrected(report, births, births_table, columns["completeness"], labels)
    result = report.result(RESULTS)
    return replace(result, tables=result.tables | {CORRECTED.name: corrected})


def _choose(
    methods: Sequence[MethodSpec] | None, counts: pd.DataFrame
) -> list[Choice[CoverageMethod]]:
    if methods is None:
        methods = [method.name for method in METHODS if method.column in counts] or ["matching"]
    choices = choose_methods(methods, METHODS)
    with Faults() as faults:
        for method in (choice.method for choice in choices):
            if method.column not in counts and method.name != "matching":
                message = f"The method {method.name} needs this column."
                faults.add(Fault("missing_column", message, COUNTS.name, column=method.column))
    if "matched" in counts:
        excess = counts["matched"] > counts[["registered_births", "enumerated"]].min(axis=1)
        message = "Must not be more than registered_births, nor than enumerated."
        refuse_cells(counts, COUNTS.name, "matched", excess, "out_of_range", message)
    return choices


def _estimate(
    report: Report, choice: Choice[CoverageMethod], rows: Rows, total: Total, confidence: float
) -> Estimate:
    """A method's corrected births, and the measures that follow from them."""
    found, registered = choice.method.kernel(rows, total), total(rows["registered_births"])
    corrected = np.where(found["corrected_births"] > 0, found["corrected_births"], np.nan)
    report.warn(np.isnan(corrected), *_why_blank(choice))
    message = f"By {choice.label}, more births were registered than took place. The census may "
    report.warn(
        registered > corrected * (1 + 1e-12),
        "completeness_over_one",
        message + "have missed children.",
    )
    estimate = found | {
        "registered_births": registered,
        "corrected_births": corrected,
        "unregistered_births": corrected - registered,
        "completeness": registered / corrected,
    }
    if "expected_population" in found:
        ratio = divide(found["expected_population"], total(rows["enumerated"]))
        estimate["percent_difference"] = 100 * (ratio - 1)
    if "variance" in found:
        estimate["standard_error"] = np.sqrt(found["variance"])
        lower, upper = normal_interval(corrected, estimate["standard_error"], confidence)
        # There were at least as many births as were seen in one source or the other.
        lower = np.maximum(lower, registered + total(rows["enumerated"] - rows["matched"]))
        estimate |= bounded("corrected_births", corrected, (lower, upper))
        estimate |= bounded(
            "completeness", registered / corrected, (registered / upper, registered / lower)
        )
    return estimate


def _why_blank(choice: Choice[CoverageMethod]) -> tuple[str, str]:
    """The code and message for a case in which a method gives no estimate."""
    if choice.method.column == "matched":
        return (
            "no_matches",
            f"There are no matches, so {choice.label} gives no estimate. "
            "Merge such areas or strata with others.",
        )
    return "no_births", f"The counts imply no births, so {choice.label} gives no estimate."


def _corrected(
    report: Report, births: pd.DataFrame, table: Table, completeness: Floats, labels: list[str]
) -> pd.DataFrame:
    births = (
        births.sort_values(keys) if (keys := [k for k in table.keys if k in births]) else births
    )
    cases, case = keys_of(births, report.keys)
    found = cases.require_in(report.cases, COUNTS.name)[case]
    rows = births.iloc[np.repeat(np.arange(len(births)), len(labels))].reset_index(drop=True)
    return rows.assign(
        method=coded(np.tile(np.arange(len(labels)), len(births)), labels),
        registered_births=rows["births"],
        births=divide(rows["births"].to_numpy(), rows_at(completeness, found).ravel()),
    )

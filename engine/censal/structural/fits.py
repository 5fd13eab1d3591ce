"""Fit a model to areas, and report it in the tables `coefficients` and `fit`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Mask, divide
from censal.numerics.least_squares import LinearFit, Residuals, fit_least_squares
from censal.results import Result
from censal.structural.finishing import MODEL_TABLES, Modelled, finish
from censal.structural.launch import Launch
from censal.tabular.columns import DATE, METHOD, Column, Kind, Table, measure_column

_KEYS = (
    METHOD,
    Column("zone", Kind.TEXT, "The zone that was fitted, if there are zones.").nullable(),
    DATE.meaning("The date that the coefficients hold for, if they change with time.").nullable(),
)
_COEFFICIENTS = Table(
    "coefficients",
    "The fitted coefficients.",
    (
        *_KEYS,
        Column("term", Kind.TEXT, "What the coefficient multiplies."),
        measure_column("coefficient", "Blank if the term was collinear, and so left out."),
        measure_column("standard_error", "Blank for a derived figure, and for an exact fit."),
    ),
)
_FIT = Table(
    "fit",
    "How well the model fits the censuses.",
    (
        *_KEYS,
        Column("observations", Kind.INTEGER, "Areas, times the censuses or intervals of each."),
        measure_column("r_squared", "Share of the response's variance that the model explains."),
        measure_column("adjusted_r_squared", "The same, allowing for the number of coefficients."),
        measure_column("residual_standard_error", "In units of the response."),
        measure_column("cv_rmse", "Root mean square miss of each observation, when left out."),
        measure_column("cv_mape", "Mean absolute percent error in the population, when left out."),
    ),
)
FITTED_TABLES = (*MODEL_TABLES, _COEFFICIENTS, _FIT)

# A ratio to almost nothing may pass this, and its square would overflow.
_LARGEST_OBSERVATION = 1e100

# Turns a fit's observations, and its misses of them, into projected / observed population.
PopulationRatio = Callable[[Floats, Floats], Floats]


def ratio_for_levels(observed: Floats, miss: Floats) -> Floats:
    """For a response that is proportional to the population."""
    return 1 - divide(miss, observed)


def ratio_for_logs(years: Floats | float = 1.0) -> PopulationRatio:
    """For a response that is the logarithm of the population, or its growth rate over `years`."""
    return lambda _, miss: np.exp(np.clip(-miss * years, None, 100))


@dataclass
class Fits:
    """The fits of one run."""

    launch: Launch
    _coefficients: list[pd.DataFrame] = field(default_factory=list)
    _measures: list[dict[str, object]] = field(default_factory=list)

    def fit(
        self,
        observed: Floats,
        terms: Mapping[str, Floats],
        to_ratio: PopulationRatio,
        **keys: str,
    ) -> LinearFit:
        """Fit and report. `keys` are the `method`, and perhaps the `zone` and `date`."""
        fit = fit_least_squares(observed, terms)
        self.add_coefficients(fit.terms, fit.coefficients, fit.standard_errors, **keys)
        self.add_measures(fit.residuals, to_ratio, **keys)
        if fit.collinear:
            message = (
                "These terms are constant, or collinear with the terms before them, and were "
                f"left out: {', '.join(fit.collinear)}."
            )
            self._warn("collinear_terms", message, keys)
        return fit

    def add_coefficients(
        self, terms: Sequence[str], values: Floats, errors: Floats, **keys: str
    ) -> None:
        rows = {"term": terms, "coefficient": values, "standard_error": errors}
        self._coefficients.append(pd.DataFrame({**_stated(keys), **rows}))

    def add_projected(self, terms: Sequence[str], values: Floats, **keys: str) -> None:
        """Report coefficients (dates, terms) that were carried on to the dates wanted."""
        rows = pd.MultiIndex.from_product([self.launch.dates, terms], names=["date", "term"])
        frame = rows.to_frame(index=False).assign(**_stated(keys))
        self._coefficients.append(frame.assign(coefficient=values.ravel()))

    def add_measures(self, residuals: Residuals, to_ratio: PopulationRatio, **keys: str) -> None:
        miss = residuals.held_out
        self._measures.append(
            {
                **_stated(keys),
                "observations": len(miss),
                "r_squared": residuals.r_squared,
                "adjusted_r_squared": residuals.adjusted_r_squared,
                "residual_standard_error": residuals.standard_error,
                "cv_rmse": np.sqrt(pd.Series(miss**2).mean()),
                "cv_mape": 100 * pd.Series(to_ratio(residuals.observed, miss) - 1).abs().mean(),
            }
        )
        if residuals.degrees_of_freedom <= 0:
            message = "There are as many coefficients as observations, so the error is unknown."
            self._warn("exact_fit", message, keys)

    def warn_outside(self, outside: Mask, label: str) -> None:
        message = f"{label} is used for these areas outside the range of the data that it fits."
        self.launch.warn(outside, "outside_fitted_range", message, label)

    def result(self, models: Sequence[Modelled]) -> Result:
        """Finish the models, and give the FITTED_TABLES."""
        _, areas, parents = finish(self.launch, models)
        coefficients, measures = _empty(_COEFFICIENTS), _empty(_FIT)
        if self._measures:
            coefficients = pd.concat(self._coefficients, ignore_index=True)
            measures = pd.DataFrame(self._measures)
        return self.launch.notes.result(FITTED_TABLES, [areas, parents, coefficients, measures])

    def _warn(self, code: str, message: str, keys: Mapping[str, str]) -> None:
        self.launch.notes.say(code, message, method=keys["method"])


def complete(observed: Floats, terms: Mapping[str, Floats], table: str, needs: str) -> Mask:
    """The observations that have every value. Too few to fit the terms are a fault of `table`."""
    usable = np.abs([observed, *terms.values()]).max(axis=0) < _LARGEST_OBSERVATION
    if usable.sum() <= len(terms):
        raise InputError(too_few(int(usable.sum()), len(terms) + 1, table, needs))
    return usable


def too_few(observations: int, coefficients: int, table: str, needs: str) -> Fault:
    message = (
        f"There are fewer observations ({observations:,}) than coefficients ({coefficients}). "
        f"Give more areas, or fit fewer terms. An area is observed if it has {needs}."
    )
    return Fault("too_few_observations", message, table)


def select(terms: Mapping[str, Floats], which: Mask) -> dict[str, Floats]:
    return {name: values[which] for name, values in terms.items()}


def log_of(values: Floats) -> Floats:
    """The natural logarithm, or NaN where there is none."""
    return np.log(np.where((values > 0) & np.isfinite(values), values, np.nan))


def grown(start: Floats, log_growth: Floats) -> Floats:
    """start × exp(log_growth). A runaway figure stays finite, for the launch to replace."""
    return start * np.exp(np.minimum(log_growth, 100))


def growth_rates(times: Floats, values: Floats) -> Floats:
    """The exponential rate of growth from each column to the next."""
    return np.diff(log_of(values), axis=1) / np.diff(times, axis=1)


def _stated(keys: Mapping[str, str]) -> dict[str, str]:
    return {name: label for name, label in keys.items() if label}


def _empty(table: Table) -> pd.DataFrame:
    kinds = {c.name: "str" if c.kind.is_label else "int64" for c in table.columns if c.required}
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in kinds.items()})

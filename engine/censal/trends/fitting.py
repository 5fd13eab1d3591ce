"""Fit a trend and its spread to yearly histories (countries, years), and keep them as text."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.resources import files

import numpy as np
from scipy.optimize import least_squares

from censal.numerics.arrays import Floats, Ints
from censal.numerics.series import Series
from censal.trends.history import YEARS_BACK, series_of, without_noise
from censal.trends.learned import Form, Trend
from censal.trends.spread import LONGEST_HORIZON, PROBABILITIES, Spread, error_terms

HORIZONS = np.array([1, 3, 5, 9, 14, 20, 30, LONGEST_HORIZON])
_FIRST_LAUNCH = 10
_MOST_PERSISTENCE, _MOST_WEIGHT = 0.95, 3


@dataclass(frozen=True)
class Cases:
    """Every launch of every country."""

    years: Floats  # (cases, past years)
    outcomes: Floats  # (cases, HORIZONS), NaN where they are still to come
    age: Floats  # of each outcome, in years before the histories end

    @classmethod
    def of(cls, histories: Floats) -> "Cases":
        last = histories.shape[1] - 1
        padded = np.pad(histories, ((0, 0), (YEARS_BACK, LONGEST_HORIZON)), constant_values=np.nan)
        launches = np.arange(_FIRST_LAUNCH, last)[:, None]

        def gathered(offsets: Ints) -> Floats:
            return padded[:, launches + YEARS_BACK + offsets].reshape(-1, len(offsets))

        age = np.tile(last - launches - HORIZONS, (len(histories), 1))
        return cls(gathered(np.arange(-YEARS_BACK, 1)), gathered(HORIZONS), age.clip(0))

    def with_sparse_pasts(self) -> "Cases":
        """Some cases as they are, and others known every five or ten years, or only once."""
        steps = np.resize([1, 5, 1, 10, 1, 100, 1], len(self.years))[:, None]
        kept = np.arange(-YEARS_BACK, 1) % steps == 0
        return replace(self, years=np.where(kept, self.years, np.nan))

    @property
    def past(self) -> Series:
        return series_of(np.arange(-YEARS_BACK, 1.0), self.years)

    def recency(self, form: Form) -> Floats:
        return 0.5 ** (self.age / form.half_life)

    def errors(self, trend: Trend) -> Floats:
        return self.outcomes - trend.project(self.past, 1.0 * HORIZONS)


def fit_trend(form: Form, cases: Cases) -> Trend:
    """Least absolute errors at all horizons at once, with more weight on recent outcomes."""
    known = ~np.isnan(cases.outcomes)
    root_weight = np.sqrt(cases.recency(form))[known]
    usual_error = form.usual_error * (HORIZONS / 10) ** 0.7
    years = without_noise(cases.years, form.usual_noise)
    corners = len(form.levels)
    gains = np.full(corners, np.nanmedian(np.diff(years)))
    count = Trend(form, gains, gains, gains).signals(years[:1]).shape[1]

    def trend_of(numbers: Floats) -> Trend:
        return Trend(form, *np.split(numbers, [corners, corners + count]))

    def residuals(numbers: Floats, signals: Floats) -> Floats:
        trend = trend_of(numbers)
        predicted = trend.path(years[:, -1], signals, LONGEST_HORIZON)[:, HORIZONS]
        errors = ((predicted - cases.outcomes) / usual_error)[known]
        # Squared, these are the absolute errors, rounded off near zero. The weights are shrunk.
        return np.append(root_weight * errors / (errors**2 + 0.1) ** 0.25, trend.weights)

    sizes = [corners + count, count]
    bounds = np.repeat([[-_MOST_WEIGHT, 0], [_MOST_WEIGHT, _MOST_PERSISTENCE]], sizes, axis=1)
    numbers = np.concatenate([gains, np.full(count, 0.1), np.full(count, 0.7)])
    for _ in range(2):  # The signals are measured against the gains, so they are made anew.
        signals = trend_of(numbers).signals(years)
        numbers = least_squares(
            residuals, numbers, bounds=tuple(bounds), args=(signals,), ftol=1e-4, x_scale="jac"
        ).x
    trend = trend_of(numbers)
    return replace(trend, weights=form.trust * trend.weights)


def fit_spread(form: Form, cases: Cases, errors: Floats) -> Spread:
    """Regress the log of the size of `errors` (…, cases, HORIZONS), which are outcome less path."""
    known = ~np.isnan(errors)
    terms = error_terms(form, cases.past, HORIZONS[None, :].astype(float))
    design = np.column_stack([np.broadcast_to(term, errors.shape)[known] for term in terms])
    size = np.log(np.abs(errors[known]) + form.usual_error / 50)
    recency = np.broadcast_to(cases.recency(form), errors.shape)[known]
    weights = np.linalg.lstsq(design * np.sqrt(recency)[:, None], size * np.sqrt(recency))[0]
    ratios = errors[known] / np.exp(design @ weights)
    multiples = np.quantile(ratios, PROBABILITIES, weights=recency, method="inverted_cdf")
    return Spread(weights, form.widening * (multiples - multiples[len(multiples) // 2]))


def to_text(source: str, parts: Mapping[str, object]) -> str:
    """JSON with four decimals, a line for each list of numbers."""
    lines = [f'"source": {json.dumps(source)}'] + [
        f'"{part}.{name}": {numbers.round(4).tolist()}'
        for part, fitted in parts.items()
        for name, numbers in vars(fitted).items()
        if name != "form"
    ]
    return "{\n " + ",\n ".join(lines) + "\n}\n"


def shipped_numbers(package: str, part: str) -> dict[str, Floats]:
    """One part of what `to_text` wrote to a package's `learned.json`."""
    document = json.loads(files(package).joinpath("learned.json").read_text("utf-8"))
    return {
        key.removeprefix(f"{part}."): np.array(numbers)
        for key, numbers in document.items()
        if key.startswith(f"{part}.")
    }

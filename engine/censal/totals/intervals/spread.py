"""How large errors are: a typical size for each area and horizon, and multiples of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from censal.numerics.arrays import Floats
from censal.totals.auto.learning import Weights, least_absolute

Terms = dict[str, Floats]

# The multiples of the typical error are kept at these levels, and interpolated between them.
LEVELS = np.array([*np.arange(19) / 20, 0.93, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999])
# Errors grow with the horizon to a power: 0.5 for a random walk, and 1 for a wrong trend. A fitted
# one is held within these, since with less the bands at long horizons prove too narrow.
HORIZON_POWERS = (0.75, 1.0)
# Errors and margins are logarithms of ratios, and are held within these.
LEAST_ERROR, GREATEST_ERROR = 1e-4, 7.0
# A request's own errors come from few periods, so the pooled ones always keep a part.
MOST_OWN_WEIGHT = 0.85
# The number of errors that earns half of that weight: few tell a scale, and many the tails.
EVEN_FOR_SCALE, EVEN_FOR_SHAPE = 8, 200
LOCAL_TERMS = ("size", "unrest")
LOCAL_PENALTY = 0.5


def error_of(projected: Floats, observed: Floats, launch: Floats) -> Floats:
    """The margin at which `bounds_of` would just have held the observed figure."""
    with np.errstate(all="ignore"):
        above = np.log1p((observed - projected) / _reach(projected, launch))
        error = np.where(observed >= projected, above, np.log(projected / observed))
    return np.minimum(error, GREATEST_ERROR)


def bounds_of(projected: Floats, margin: Floats, launch: Floats) -> tuple[Floats, Floats]:
    """Divide and multiply by e^margin, except that a decline may fail to come at all."""
    margin = np.minimum(margin, GREATEST_ERROR)
    return projected * np.exp(-margin), projected + _reach(projected, launch) * np.expm1(margin)


def _reach(projected: Floats, launch: Floats) -> Floats:
    return np.maximum(projected, np.where(launch > 0, launch, 1))


@dataclass(frozen=True)
class Misses:
    """Past errors, each with what was known of its area and how much it counts."""

    terms: Terms
    errors: Floats
    importance: Floats

    @classmethod
    def joined(cls, parts: Sequence["Misses"]) -> "Misses":
        return cls(
            {name: np.hstack([part.terms[name] for part in parts]) for name in parts[0].terms},
            np.hstack([part.errors for part in parts]),
            np.hstack([part.importance for part in parts]),
        )


@dataclass(frozen=True)
class Spread:
    """margin = multiple(level) × exp(Σ weight × term), where the term `horizon` is log years."""

    weights: Weights
    multiples: Floats  # at LEVELS

    def margin(self, terms: Terms, years: Floats, level: float) -> Floats:
        """For figures so many `years` from their nearest count. All shapes must broadcast."""
        margin = np.interp(level, LEVELS, self.multiples) * years ** self.weights["horizon"]
        for name, values in sorted(terms.items(), key=lambda term: term[1].size):
            margin = margin * np.exp(self.weights.get(name, 0) * values)
        return margin


def fit_spread(misses: Misses) -> Spread:
    """Regress the log of the errors on their terms, and take the quantiles of what is left."""
    weights = dict(_regress(misses.terms, misses.errors, misses.importance, penalty=0.01))
    weights["horizon"] = float(np.clip(weights["horizon"], *HORIZON_POWERS))
    multiples = misses.errors / _typical(misses.terms, weights)
    return Spread(weights, _quantiles(multiples, misses.importance))


def blend(pooled: Spread, own: Misses) -> tuple[Spread, float]:
    """Move a pooled spread toward a request's own errors. Also return their weight in its scale."""
    count = float(own.importance.sum())
    of_scale = MOST_OWN_WEIGHT * count / (count + EVEN_FOR_SCALE)
    of_shape = MOST_OWN_WEIGHT * count / (count + EVEN_FOR_SHAPE)

    terms = {name: own.terms[name] for name in LOCAL_TERMS}
    multiples = own.errors / _typical(own.terms, pooled.weights)
    slopes = _regress(terms, multiples, own.importance, LOCAL_PENALTY / of_shape)
    weights = {name: value + slopes.get(name, 0) for name, value in pooled.weights.items()}
    # The new slopes turn about the request's mean area, to which the pooled multiples still apply.
    pivot = np.exp(np.average(np.log(_typical(terms, slopes)), weights=own.importance))

    pooled_scale, pooled_shape = _scale_and_shape(pooled.multiples / pivot)
    own_scale, own_shape = _scale_and_shape(
        _quantiles(own.errors / _typical(own.terms, weights), own.importance)
    )
    scale = own_scale**of_scale * pooled_scale ** (1 - of_scale)
    return Spread(weights, scale * (of_shape * own_shape + (1 - of_shape) * pooled_shape)), of_scale


def _scale_and_shape(multiples: Floats) -> tuple[float, Floats]:
    """Split quantiles into their mean from the median to 90%, and their ratios to that."""
    scale = float(multiples[(LEVELS >= 0.5) & (LEVELS <= 0.9)].mean()) + LEAST_ERROR
    return scale, multiples / scale


def _typical(terms: Mapping[str, Floats], weights: Weights) -> Floats:
    return np.exp(np.sum([weight * terms[name] for name, weight in weights.items()], axis=0))


def _regress(terms: Terms, errors: Floats, importance: Floats, penalty: float) -> Weights:
    shares = importance / importance.sum()
    matrix, logs = np.array([*terms.values()]), np.log(errors + LEAST_ERROR)
    centred = matrix - (matrix @ shares)[:, None]
    median = np.quantile(logs, 0.5, weights=shares, method="inverted_cdf")
    slopes = least_absolute(centred, logs - median, shares, penalty)
    return dict(zip(terms, slopes.tolist(), strict=True))


def _quantiles(values: Floats, importance: Floats) -> Floats:
    """Weighted quantiles at LEVELS. The kth of n equal cases is at k / (n + 1)."""
    order = np.argsort(values, kind="stable")
    levels = importance[order].cumsum() / (importance.sum() + importance.mean())
    return np.interp(LEVELS, np.append(0, levels), np.append(0, values[order]))

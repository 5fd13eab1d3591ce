"""What enrolment, voters, meters or dwellings say of an area's share of its parent."""

import numpy as np

from censal.forecast.totals.siblings import Siblings, since, tempered
from censal.numerics.arrays import Floats, Mask, divide
from censal.numerics.series import Series
from censal.totals.auto.learning import faded

# A symptom's share drifts from that of the people by this much in ten years, if nothing says more.
USUAL_DRIFT = 0.04
FADE_YEARS = 4
# A figure this many years from a census may stand for it.
NEAR_YEARS = 2.5


def symptom_signal(symptom: Series, siblings: Siblings) -> tuple[Floats, Floats]:
    """The change in its share beyond the trend, as far as it is believed: (areas, times).

    It is believed the less, the worse it followed the last two censuses. Also gives that belief.
    """
    first = _at_census(symptom, siblings.launch)
    known_for = np.nan_to_num(symptom.last_time - siblings.launch).clip(0)
    change = _log_ratio(symptom.values[:, -1], first)
    surprise = siblings.centred(change - siblings.lead * faded(known_for))

    drift = np.full(len(first), USUAL_DRIFT**2 / 10)
    history = siblings.history
    if history.times.shape[1] > 1:
        counted = history.log_shares[:, -1] - history.log_shares[:, -2]
        missed = _log_ratio(first, _at_census(symptom, history.times[:, -2])) - counted
        is_tried = ~np.isnan(missed)
        squares = np.nan_to_num(
            siblings.centred(missed).clip(-0.7, 0.7) ** 2 / np.diff(history.times[:, -2:])[:, 0]
        )
        drift = (squares.sum() + 2 * drift) / (is_tried.sum() + 2)
        drift = np.where(is_tried, (3 * drift + squares) / 4, drift)
    straying = (siblings.restlessness * known_for) ** 2
    trust = divide(straying, straying + drift * known_for + divide(np.ones(1), first, 0), 0)
    trust = np.where(np.isnan(change), 0, trust)
    path = since(siblings.years, known_for, FADE_YEARS)
    return (trust * tempered(surprise, 0.3))[:, None] * path, trust


def housing_signal(stock: Series, siblings: Siblings) -> Floats:
    """How much more the stock grows than the trend has the people grow, in logs: (areas, times).

    Where most siblings have a stock, the usual gap among them is taken for shrinking households.
    After an area's last date, what it has gained is kept.
    """
    at = np.minimum(siblings.at, np.nan_to_num(stock.last_time)[:, None])
    first = _at_census(stock, siblings.launch)[:, None]
    # The stock that stands for the census is put on its date, so that the path starts from zero.
    later = stock.times > siblings.launch[:, None] + 0.5
    row, column = np.nonzero(later)
    areas = np.arange(len(first))
    planned = Series.from_points(
        np.append(areas, row),
        np.append(siblings.launch, stock.times[row, column]),
        np.append(first, stock.values[row, column]),
        len(first),
    )
    grown = _log_ratio(planned.between(at, np.inf), first)
    years = np.minimum(siblings.years, (planned.last_time - siblings.launch)[:, None])
    expected = (siblings.lead + _parent_growth(siblings))[:, None] * faded(years)
    gap = np.where(later.any(axis=1, keepdims=True), grown - expected, np.nan)
    has_stock = ~np.isnan(gap[:, -1])
    usual = np.where(
        (2 * siblings.sums(1.0 * has_stock) > siblings.count)[:, None],
        siblings.centred(gap),
        np.nan_to_num(gap),
    )
    return np.where(years > 0, usual, 0).clip(-1, 3)


def has_plans(stock: Series, siblings: Siblings) -> Mask:
    """Whether an area has a stock at its census and a later one, and siblings to draw on."""
    is_later = stock.last_time > siblings.launch + 0.5
    is_peopled = (_at_census(stock, siblings.launch) > 0) & (siblings.counted.latest > 0)
    return is_later & is_peopled & (siblings.count > 1)


def _parent_growth(siblings: Siblings) -> Floats:
    """Per year, between each area's last two censuses."""
    counted = siblings.counted
    rates = np.diff(np.log1p(counted.parent_values), prepend=np.nan)
    return np.nan_to_num(rates / np.diff(counted.censuses.times, prepend=np.nan))[:, -1]


def _at_census(series: Series, times: Floats) -> Floats:
    return series.nearest(np.nan_to_num(times)[:, None], NEAR_YEARS)[:, 0]


def _log_ratio(later: Floats, earlier: Floats) -> Floats:
    return np.log(divide(np.where(later > 0, later, np.nan), earlier))

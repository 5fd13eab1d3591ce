"""Berry's modified covariance method (Granados 1987, I.D.2)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Ints, divide
from censal.numerics.least_squares import Residuals
from censal.results import Result
from censal.structural.finishing import Modelled
from censal.structural.fits import FITTED_TABLES, Fits, grown, growth_rates, ratio_for_logs
from censal.structural.inputs import own_rows
from censal.structural.launch import Launch
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_optional_table
from censal.tabular.columns import AREA, FALLBACK, PLACE, Column, Kind, Table, count_column
from censal.tabular.frames import arrange, grid_columns
from censal.tabular.labels import coded
from censal.tabular.scores import DEFAULT_SIZE_CLASSES, SIZE_CLASS, size_classes_of
from censal.totals.catalogue import DEFAULT_PARENT_METHOD
from censal.vocabulary.dates import DateLike
from censal.vocabulary.methods import MethodSpec

_TYPE = Column("economic_type", Kind.TEXT, "The kind of economy, such as `mining`.")
TYPES = Table("types", "Each area's economic type.", (AREA.optional(), _TYPE), keys=("area",))
EARNINGS = Table(
    "earnings",
    "Earnings by sector. An area that `types` leaves out takes the sector that it is most "
    "specialized in as its type.",
    (
        AREA.optional(),
        Column("sector", Kind.TEXT, "The branch of activity."),
        count_column("earnings", "Wages paid, or jobs, in the same unit for all areas."),
    ),
    keys=("area", "sector"),
)
CLASSES = Table(
    "classes",
    "Each area's class at its last census, and the differential that it was given.",
    (
        *(*PLACE, SIZE_CLASS, _TYPE.nullable()),
        Column("term", Kind.TEXT, "The class, or pool of classes, as `coefficients` names it."),
        Column("differential", Kind.NUMBER, "Its growth rate less the parent's, per year."),
        Column("observations", Kind.INTEGER, "The areas that the differential is the mean of."),
        FALLBACK,
    ),
)
COVARIANCE_TABLES = (*FITTED_TABLES, CLASSES)

DEFAULT_MIN_AREAS = 5
_LABEL = "covariance"
_POOLS = ("pooled_by_size", "pooled_by_type", "pooled_all")
_MAX_SECTORS = 200


@leaving_out_bad_areas
def project_by_covariance(
    population: pd.DataFrame,
    dates: Iterable[DateLike],
    *,
    types: pd.DataFrame | None = None,
    earnings: pd.DataFrame | None = None,
    size_classes: Sequence[int] = DEFAULT_SIZE_CLASSES,
    min_areas: int = DEFAULT_MIN_AREAS,
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    adjustments: pd.DataFrame | None = None,
    parent_method: MethodSpec = DEFAULT_PARENT_METHOD,
    reconcile: bool = True,
    round: bool = False,
) -> Result:
    """Grow each area at its parent's rate, plus the mean lead that its class had over the parent
    between the last two censuses. A class is a range of size and an economic type.

    Returns the tables `population`, `parents`, `coefficients`, `fit` and `classes`.
    """
    launch = Launch.read(
        population, dates, controls, hierarchy, adjustments, parent_method, reconcile, round
    )
    kind = _economic_types(launch, types, earnings)
    leads, sizes, intervals = _leads_over_parent(launch)
    seen = ~np.isnan(leads)
    then, now = (size_classes_of(size, size_classes) for size in (sizes, launch.counted.latest))
    pools = _Pools(_nested_classes(then, kind)[:, seen], leads[seen], max(min_areas, 1))
    used = pools.choose(_nested_classes(now, kind))

    fits, past = Fits(launch), pools.choose(pools.classes)
    residuals = Residuals(leads[seen], past.means, 1 / past.counts)
    fits.add_measures(residuals, ratio_for_logs(intervals[seen]), method=_LABEL)
    terms, first = np.unique(np.append(used.terms, past.terms), return_index=True)
    means, counts = np.append(used.means, past.means), np.append(used.counts, past.counts)
    errors = residuals.standard_error / np.sqrt(counts[first])
    fits.add_coefficients(terms.tolist(), means[first], errors, method=_LABEL)
    fits.warn_outside(~np.isin(now.codes, then.codes[seen]), _LABEL)
    message = (
        f"These areas have no type, or their class has fewer than {min_areas} areas. They "
        "take the differential of their size, or else of their type, or else of all areas."
    )
    launch.warn(used.pool >= 0, "pooled_classes", message, _LABEL)

    values = grown(launch.constant_share, used.means[:, None] * launch.years)
    pooled = {name: (used.pool == at)[:, None] for at, name in enumerate(_POOLS)}
    model = Modelled(_LABEL, values, "population", "a census", True, pooled, is_trend=True)
    by_area: dict[str, np.ndarray | pd.Categorical] = {
        "size_class": now,
        "economic_type": kind,
        "term": pd.Categorical(used.terms),
        "differential": used.means,
        "observations": used.counts.astype(int),
        "fallback": coded(used.pool, _POOLS),
    }
    result = fits.result([model])
    result.tables.update(arrange([CLASSES], [grid_columns([launch.tree.axis], by_area)]))
    return result


def most_specialized(earnings: Floats) -> Ints:
    """Each area's sector with the highest location quotient: its share of the area's earnings
    over its share of all earnings. An area without earnings gives -1."""
    quotients = divide(earnings, earnings.sum(axis=0), 0)
    return np.where(quotients.any(axis=1), quotients.argmax(axis=1), -1)


def _leads_over_parent(launch: Launch) -> tuple[Floats, Floats, Floats]:
    """Over the last interval: each area's growth rate less its parent's, its size, the years."""
    censuses, tree = launch.censuses(2), launch.tree
    in_both = ~np.isnan(censuses.values).any(axis=1, keepdims=True)
    counts = np.where(in_both, censuses.values, 0)
    shares = divide(counts, tree.with_siblings(counts))
    leads = growth_rates(censuses.times, shares)
    if np.isnan(leads).all():
        message = "Give two censuses, to measure how fast each class of area has grown."
        raise InputError(Fault("too_few_observations", message, "population"))
    return leads[:, 0], counts[:, 0], np.diff(censuses.times, axis=1)[:, 0]


def _nested_classes(size: pd.Categorical, kind: pd.Categorical) -> np.ndarray:
    """The names of each area's class and then of its _POOLS: (4, areas), blank without a type."""
    sizes, kinds = (pd.Series(labels).astype("str") for labels in (size, kind))
    # With no types at all, the class of size is the class.
    cells = sizes + " × " + kinds if len(kind.categories) else sizes + " × all types"
    names = [cells, sizes + " × all types", "all sizes × " + kinds]
    return np.array([*(n.to_numpy(object, na_value="") for n in names), ["all areas"] * len(size)])


@dataclass(frozen=True)
class _Differentials:
    """For each area, the class or pool that serves it."""

    pool: Ints  # a position in _POOLS, or -1 for the area's own class
    terms: np.ndarray
    means: Floats
    counts: Floats


@dataclass(frozen=True)
class _Pools:
    classes: np.ndarray  # from `_nested_classes`, for the areas that were observed
    leads: Floats
    minimum: int

    def choose(self, classes: np.ndarray) -> _Differentials:
        """Give each area the narrowest of its classes that has enough observations."""
        means, counts = np.zeros((2, *classes.shape))
        for level, (observed, wanted) in enumerate(zip(self.classes, classes, strict=True)):
            measured = pd.Series(self.leads).groupby(observed).agg(["mean", "size"])
            found = measured.drop("", errors="ignore").reindex(wanted, fill_value=0)
            means[level], counts[level] = found["mean"], found["size"]
        enough = counts >= self.minimum
        enough[-1] = True
        chosen = enough.argmax(axis=0), np.arange(classes.shape[1])
        return _Differentials(chosen[0] - 1, classes[chosen], means[chosen], counts[chosen])


def _economic_types(
    launch: Launch, types: pd.DataFrame | None, earnings: pd.DataFrame | None
) -> pd.Categorical:
    tree = launch.tree
    kind = np.full(len(tree.areas), None, dtype=object)
    if (earnings := check_optional_table(earnings, EARNINGS)) is not None:
        earnings = own_rows(earnings, EARNINGS.name, tree, launch.notes)
        sector = earnings["sector"].cat
        if len(sector.categories) > _MAX_SECTORS:
            message = f"Group the sectors into at most {_MAX_SECTORS}."
            raise InputError(Fault("too_large", message, EARNINGS.name, column="sector"))
        paid = np.zeros((len(tree.areas), len(sector.categories)))
        paid[tree.find_areas(earnings, EARNINGS.name), sector.codes] = earnings["earnings"]
        kind = np.array([*sector.categories, None])[most_specialized(paid)]
    if (types := check_optional_table(types, TYPES)) is not None:
        types = own_rows(types, TYPES.name, tree, launch.notes)
        kind[tree.find_areas(types, TYPES.name)] = types["economic_type"]
    return pd.Categorical(kind)

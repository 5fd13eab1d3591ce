"""The density models of Genesee and of Newling (Granados 1987, I.E)."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from censal.errors import Fault, InputError
from censal.numerics.arrays import Floats, Mask, divide
from censal.numerics.least_squares import LinearFit
from censal.results import Result
from censal.structural.finishing import Modelled
from censal.structural.fits import (
    Fits,
    grown,
    growth_rates,
    log_of,
    ratio_for_logs,
    select,
    too_few,
)
from censal.structural.inputs import own_rows
from censal.structural.launch import Launch
from censal.tabular.bad_areas import leaving_out_bad_areas
from censal.tabular.checks import check_table, labels_of
from censal.tabular.columns import AREA, Column, Kind, Table, count_column
from censal.totals.catalogue import DEFAULT_PARENT_METHOD
from censal.vocabulary.dates import DateLike, decimal_years
from censal.vocabulary.methods import Choice, Method, MethodSpec, Option, choose_methods

LAND = Table(
    "land",
    "Each area's land, and its place.",
    (
        AREA.optional(),
        count_column("land_km2", "Land area in square kilometres."),
        Column(
            "distance_km",
            Kind.NUMBER,
            "From the area's centre to the city's, for `genesee`.",
            minimum=0,
            maximum=20_000,
        ).nullable(),
        Column(
            "zone", Kind.TEXT, "Each zone, such as `inner` or `rural`, is fitted apart."
        ).optional(),
    ),
    keys=("area",),
)
MAX_ZONES = 200


@dataclass(frozen=True)
class Zone:
    """The areas that share one fit. Those of other zones have NaN for land and distance."""

    name: str
    land: Floats  # (areas, 1)
    distance: Floats  # (areas, 1)


class _TooFewAreasError(InputError):
    """A zone cannot be fitted. Other zones may go on."""


def genesee(
    fits: Fits, zone: Zone, label: str, degree: int, base_censuses: int, jump_off: str
) -> Floats:
    """Fit ln density = b0 + b1·d + ... + bn·dⁿ at each census, and carry each coefficient on
    along its least-squares line in time. Herbert's model for Rochester, where n was 6."""
    launch, censuses = fits.launch, fits.launch.censuses(base_censuses)
    log_density = log_of(divide(censuses.values, zone.land))
    usable = ~np.isnan(log_density + zone.distance)
    powers = {f"distance^{n}": zone.distance[:, 0] ** n for n in range(1, degree + 1)}
    _require_areas(usable[:, -1], degree + 1, GENESEE)

    dates: list[str] = []
    curves: list[LinearFit] = []
    for column in np.flatnonzero(usable.sum(axis=0) > degree):
        rows = usable[:, column]
        usual = np.quantile(censuses.times[rows, column], 0.5, method="lower")
        dates.append(launch.counted.dates[np.searchsorted(launch.counted.times, usual)])
        keys = {"method": label, "zone": zone.name, "date": dates[-1]}
        observed = log_density[rows, column]
        curves.append(fits.fit(observed, select(powers, rows), ratio_for_logs(), **keys))
    fits.warn_outside(np.any([curve.outside(powers) for curve in curves], axis=0), label)
    if len(set(dates)) == 1:
        message = "With one census, the curve of density has no trend and is held as it is."
        launch.warn(usable[:, -1], "no_trend", message, label)

    times = decimal_years(dates)
    coefficients = np.nan_to_num([curve.coefficients for curve in curves])
    offsets = times - times.mean()
    trend = divide(offsets @ coefficients, offsets @ offsets, 0)
    ahead = coefficients.mean(axis=0) + (launch.at - times.mean())[:, None] * trend
    fits.add_projected(curves[-1].terms, ahead, method=label, zone=zone.name)

    design = np.vander(zone.distance[:, 0], degree + 1, increasing=True)
    land = np.where(zone.land > 0, zone.land, np.nan)
    if jump_off == "model":
        return grown(land, design @ ahead.T)
    start = np.where(land > 0, launch.latest, np.nan)
    return grown(start, (design @ trend)[:, None] * launch.years)


def newling(fits: Fits, zone: Zone, label: str, base_intervals: int) -> Floats:
    """Fit growth rate = a + b·ln density at the start of the interval, and apply it again to
    each interval ahead. Growth stops at the critical density, exp(−a / b)."""
    launch, censuses = fits.launch, fits.launch.censuses(base_intervals + 1)
    rates = growth_rates(censuses.times, censuses.values)
    log_density = log_of(divide(censuses.values[:, :-1], zone.land))
    usable = ~np.isnan(rates + log_density)
    _require_areas(usable, 2, NEWLING)

    keys = {"method": label, "zone": zone.name}
    intervals = np.diff(censuses.times, axis=1)[usable]
    terms = {"log_density": log_density[usable]}
    fit = fits.fit(rates[usable], terms, ratio_for_logs(intervals), **keys)
    intercept, slope = np.nan_to_num(fit.coefficients)
    if slope < 0:
        critical = grown(np.ones(1), np.array([-intercept / slope]))
        fits.add_coefficients(["critical_density"], critical, np.full(1, np.nan), **keys)
    else:
        message = "Growth did not fall with density in these areas, as the model supposes it does."
        launch.warn(usable, "no_critical_density", message, label)

    now = {"log_density": log_of(divide(launch.latest, zone.land))}
    fits.warn_outside(fit.outside(now), label)
    rate = intercept + slope * now["log_density"]
    return grown(launch.latest, rate * effective_years(slope, np.median(intervals), launch.years))


def effective_years(slope: float, interval: np.floating, years: Floats) -> Floats:
    """The years at the first interval's rate that give the growth of Newling's rule over `years`.

    Each interval's growth changes the density, which multiplies the next one's rate by
    1 + slope × interval. This is the sum of that geometric series.
    """
    # A slope so steep as to overshoot the critical density reaches it in one interval.
    log_factor = np.log1p(max(slope * interval, -1 + 1e-12))
    if slope == 0:
        return years
    return np.expm1(np.minimum(log_factor * years / interval, 100)) / slope


@dataclass(frozen=True, kw_only=True)
class DensityMethod(Method):
    model: Callable[..., Floats]


GENESEE = DensityMethod(
    name="genesee",
    family="density",
    needs="Land above zero and a distance to the city's centre, and people at each census.",
    assumes="Density is a smooth curve of distance, which goes on shifting as it has.",
    reference="Genesee-Finger Lakes Regional Planning Board (1971), in Granados (1987), I.E.1",
    model=genesee,
    options=(
        Option("degree", "The degree of the polynomial.", 6, minimum=1, maximum=8, whole=True),
        Option("base_censuses", "Fit this many censuses.", 3, minimum=1, maximum=50, whole=True),
        Option(
            "jump_off",
            "Apply the curve's change to the last `census`, or take the `model` as it is.",
            "census",
            choices=("census", "model"),
        ),
    ),
)
NEWLING = DensityMethod(
    name="newling",
    family="density",
    needs="Land above zero, and people at two censuses.",
    assumes="The denser an area, the slower it grows, until it stops at a critical density.",
    reference="Newling (1968) and Greenberg (1972), in Granados (1987), I.E.2",
    model=newling,
    options=(
        Option("base_intervals", "Fit this many intervals.", 1, minimum=1, maximum=50, whole=True),
    ),
)
DENSITY_METHODS = (GENESEE, NEWLING)
DEFAULT_DENSITY_METHODS = ("newling",)


@leaving_out_bad_areas
def project_by_density(
    population: pd.DataFrame,
    land: pd.DataFrame,
    dates: Iterable[DateLike],
    methods: Sequence[MethodSpec] = DEFAULT_DENSITY_METHODS,
    *,
    controls: pd.DataFrame | None = None,
    hierarchy: pd.DataFrame | None = None,
    adjustments: pd.DataFrame | None = None,
    parent_method: MethodSpec = DEFAULT_PARENT_METHOD,
    reconcile: bool = True,
    round: bool = False,
) -> Result:
    """Project each area from its density. Prorating Newling's model to `controls` is Greenberg's
    adjustment. Returns the tables `population`, `parents`, `coefficients` and `fit`."""
    choices = choose_methods(methods, DENSITY_METHODS)
    launch = Launch.read(
        population, dates, controls, hierarchy, adjustments, parent_method, reconcile, round
    )
    fits, zones = Fits(launch), _read_zones(launch, check_table(land, LAND))
    return fits.result([_run(choice, fits, zones) for choice in choices])


def _run(choice: Choice[DensityMethod], fits: Fits, zones: Sequence[Zone]) -> Modelled:
    values = np.full(fits.launch.years.shape, np.nan)
    refusals = []
    for zone in zones:
        try:
            values = np.fmax(
                values, choice.method.model(fits, zone, choice.label, **choice.options)
            )
        except _TooFewAreasError as refusal:
            refusals.append(refusal)
    if len(refusals) == len(zones):
        raise InputError(*refusals[0].faults)
    needs = f"{_as_clause(choice.method)}, in a zone with enough such areas to fit"
    return Modelled(choice.label, values, LAND.name, needs, is_trend=True)


def _require_areas(usable: Mask, coefficients: int, method: Method) -> None:
    if usable.sum() < coefficients:
        fault = too_few(int(usable.sum()), coefficients, LAND.name, _as_clause(method))
        raise _TooFewAreasError(fault)


def _as_clause(method: Method) -> str:
    return method.needs.lower().removesuffix(".")


def _read_zones(launch: Launch, land: pd.DataFrame) -> list[Zone]:
    land = own_rows(land, LAND.name, launch.tree, launch.notes)
    zone = labels_of(land, "zone")
    if len(zone.cat.categories) > MAX_ZONES:
        message = f"Give up to {MAX_ZONES} zones."
        raise InputError(Fault("too_large", message, LAND.name, column="zone"))
    area = launch.tree.find_areas(land, LAND.name)
    land = land.assign(zone=zone.cat.codes).set_axis(area)
    land = land.reindex(range(len(launch.tree.areas)), columns=["zone", "land_km2", "distance_km"])
    codes, *figures = land.to_numpy().T[..., None]
    return [
        Zone(name, *np.where(codes == code, figures, np.nan))
        for code, name in enumerate(zone.cat.categories)
    ]

"""The methods for totals. A new one is a kernel and an entry in METHODS."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from censal.totals import components, curves, shares
from censal.totals.auto.forecast import auto
from censal.totals.base import Path
from censal.vocabulary.methods import Method, Option

ON = Option(
    "on",
    "Fit the curve to the area's population, or to its share of the parent.",
    "population",
    ("population", "share"),
)
FIT = Option(
    "fit",
    "`exact` passes through the nearest censuses; `least_squares` fits them all; `group_sums` "
    "matches the sums of equal groups of the latest ones.",
    "exact",
    ("exact", "least_squares", "group_sums"),
)
BASE_YEARS = Option(
    "base_years",
    "Use only censuses within this many years of the area's last, to the nearest year.",
    maximum=10_000,
)
BASE_INTERVALS = Option(
    "base_intervals",
    "Beyond the last census, take the trend over this many intervals between censuses.",
    1,
    minimum=1,
    maximum=100,
    whole=True,
)
RATE = Option(
    "rate",
    "A growth rate per year to use instead of the fitted one: 2% is 0.02.",
    minimum=-0.5,
    maximum=0.5,
)
# These choose the censuses and the scale that a kernel is given. It takes the other options.
BASE_OPTIONS = (ON.name, BASE_YEARS.name, BASE_INTERVALS.name)


@dataclass(frozen=True, kw_only=True)
class TotalsMethod(Method):
    kernel: Callable[..., Path]
    censuses: int  # how many an exact fit needs
    window: int | None = None  # how many it looks at, if that is more
    whole_history: bool = False  # it looks at every census
    on_shares: bool = False  # the kernel takes and gives shares
    divides_parent: bool = False  # the kernel takes persons and the parent's totals
    may_explode: bool = True
    past: str | Mapping[str, Any] | None = None  # serves for dates before the last census
    holds_share: bool = False  # beyond the last census, its stand-in is `constant_share`

    def censuses_needed(self, options: Mapping[str, Any]) -> int:
        if options.get("rate") is not None:
            return 1
        if options.get("lower_bound") == "fitted":
            return 4
        return 2 if options.get("upper") is not None else self.censuses

    def takes_shares(self, options: Mapping[str, Any]) -> bool:
        return self.on_shares or options.get("on") == "share"

    def needs_parent(self, options: Mapping[str, Any]) -> bool:
        return self.divides_parent or self.takes_shares(options)

    def conflict(self, options: Mapping[str, Any]) -> str | None:
        fitted = options.get("fit", "exact") != "exact"
        upper = options.get("upper")
        if options.get("lower_bound") == "fitted" and (fitted or upper or options["lower"]):
            return "A fitted lower bound is for an exact fit, with no `lower` or `upper`."
        if upper is not None and upper <= options["lower"]:
            return "`upper` must be above `lower`."
        if self.takes_shares(options) and max(upper or 0, options.get("lower", 0)) > 1:
            return "On shares, `lower` and `upper` lie between 0 and 1."
        if fitted and options.get("rate") is not None:
            return "A stated `rate` leaves nothing to fit. Leave out `rate` or `fit`."
        if fitted and options.get("base_intervals", 1) != 1:
            return "`base_intervals` is for exact fits. Limit other fits with `base_years`."
        return None


_TWO = "Two censuses."
_THREE = "Three censuses."
_TWO_AND_PARENT = "Two censuses, and the parent's total."
_LINE_OPTIONS = (ON, FIT, BASE_YEARS, BASE_INTERVALS)
_CURVE_OPTIONS = (ON, FIT, BASE_YEARS)
_SHARE_CURVE = {"name": "exponential", "on": "share"}
_WILSON = (
    "Wilson (2016), Testing a simple averaged model for local and regional population forecasts"
)

METHODS = (
    TotalsMethod(
        name="auto",
        family="learnt",
        needs="Two censuses, and the parent's total. It learns from any earlier ones.",
        assumes="An area keeps as much of its lead over its parent as like areas have kept, here "
        "and in other countries, and that lead fades.",
        reference="Censal's own: see docs/accuracy.md",
        options=(BASE_YEARS,),
        kernel=auto,
        censuses=2,
        whole_history=True,
        divides_parent=True,
        may_explode=False,
        past=_SHARE_CURVE,
        holds_share=True,
    ),
    TotalsMethod(
        name="constant",
        family="two points",
        needs="One census.",
        assumes="The population stays as last counted.",
        reference="The usual yardstick for other methods",
        options=(ON,),
        kernel=curves.constant,
        censuses=1,
        may_explode=False,
    ),
    TotalsMethod(
        name="linear",
        family="two points",
        needs=_TWO,
        assumes="The area gains or loses the same number of people each year.",
        reference="Granados (1987), I.A.2a; Janer and García de Colón (1958), 1",
        options=_LINE_OPTIONS,
        kernel=partial(curves.polynomial, degree=1),
        censuses=2,
        may_explode=False,
    ),
    TotalsMethod(
        name="geometric",
        family="two points",
        needs="Two censuses, or one and a `rate`.",
        assumes="A constant growth rate, compounded once a year.",
        reference="Granados (1987), I.A.2b; Janer and García de Colón (1958), 2",
        options=(*_LINE_OPTIONS, RATE),
        kernel=curves.geometric,
        censuses=2,
    ),
    TotalsMethod(
        name="exponential",
        family="two points",
        needs="Two censuses, or one and a `rate`.",
        assumes="A constant growth rate, compounded continuously.",
        reference="Granados (1987), I.A.2b; Arriaga, Métodos de proyección de poblaciones",
        options=(*_LINE_OPTIONS, RATE),
        kernel=curves.exponential,
        censuses=2,
    ),
    TotalsMethod(
        name="murphy",
        family="two points",
        needs="Two censuses, less than 60 years apart.",
        assumes="Logistic growth toward the size that 60 years at the last rate would give.",
        reference="Granados (1987), I.A.2c.iii",
        options=(ON, BASE_YEARS, BASE_INTERVALS),
        kernel=curves.murphy,
        censuses=2,
    ),
    TotalsMethod(
        name="logistic",
        family="three or more",
        needs="Three censuses with slowing growth, or two and an `upper` bound.",
        assumes="An S-shaped path between two bounds.",
        reference="Granados (1987), I.A.2c and annex I.3",
        options=(
            *_CURVE_OPTIONS,
            Option("lower", "The lower bound, in persons or as a share.", 0),
            Option("upper", "The upper bound. Left out, it is fitted, as by Pearl and Reed."),
            Option(
                "lower_bound",
                "Keep `lower` `fixed`, or have it `fitted` to four censuses.",
                "fixed",
                ("fixed", "fitted"),
            ),
        ),
        kernel=curves.logistic,
        censuses=3,
    ),
    TotalsMethod(
        name="gompertz",
        family="three or more",
        needs=_THREE,
        assumes="The growth rate changes by a constant proportion each year.",
        reference="Granados (1987), I.A.2d and annex I.4",
        options=_CURVE_OPTIONS,
        kernel=curves.gompertz,
        censuses=3,
    ),
    TotalsMethod(
        name="modified_exponential",
        family="three or more",
        needs=_THREE,
        assumes="The yearly gain changes by a constant proportion each year.",
        reference="Granados (1987), I.A.2e and annex I.5",
        options=_CURVE_OPTIONS,
        kernel=curves.modified_exponential,
        censuses=3,
    ),
    TotalsMethod(
        name="quadratic",
        family="three or more",
        needs=_THREE,
        assumes="The yearly gain changes by the same number each year.",
        reference="Granados (1987), I.A.2f and annex I.6",
        options=_CURVE_OPTIONS,
        kernel=partial(curves.polynomial, degree=2),
        censuses=3,
    ),
    TotalsMethod(
        name="cubic",
        family="three or more",
        needs="Four censuses.",
        assumes="The change in the yearly gain itself changes steadily.",
        reference="Granados (1987), I.A.2f and annex I.6",
        options=_CURVE_OPTIONS,
        kernel=partial(curves.polynomial, degree=3),
        censuses=4,
    ),
    TotalsMethod(
        name="constant_share",
        family="shares",
        needs="One census, and the parent's total.",
        assumes="The area grows at its parent's rate.",
        reference="Janer and García de Colón (1958), 7",
        kernel=curves.constant,
        censuses=1,
        on_shares=True,
        may_explode=False,
    ),
    TotalsMethod(
        name="census_bureau_ratio",
        family="shares",
        needs="Two to four censuses, and the parent's total.",
        assumes="The share changes at the mildest of its recent rates, which dies out in 50 years.",
        reference="Granados (1987), I.B.1b",
        options=(
            BASE_YEARS,
            Option(
                "convention",
                "Follow Granados's `text`, or the program that made her tables.",
                "text",
                ("text", "granados"),
            ),
        ),
        kernel=shares.census_bureau_ratio,
        censuses=2,
        window=4,
        on_shares=True,
        past=_SHARE_CURVE,
    ),
    TotalsMethod(
        name="ratio_trend",
        family="shares",
        needs="Three censuses (two will do), and the parent's total.",
        assumes="The share follows its past trend, in which later intervals weigh more.",
        reference="Pickard, in Granados (1987), I.B.1c",
        options=(BASE_YEARS, replace(BASE_INTERVALS, default=2)),
        kernel=shares.ratio_trend,
        censuses=2,
        window=3,
        on_shares=True,
        past=_SHARE_CURVE,
    ),
    TotalsMethod(
        name="apportionment",
        family="shares",
        needs=_TWO_AND_PARENT,
        assumes="The area keeps its share of the parent's growth (AiBi).",
        reference="Pickard, in Granados (1987), I.B.2",
        options=(
            BASE_YEARS,
            BASE_INTERVALS,
            Option(
                "declining",
                "Areas that lost people `keep` their negative share, or get a share of `zero`.",
                "keep",
                ("keep", "zero"),
            ),
        ),
        kernel=shares.apportionment,
        censuses=2,
        divides_parent=True,
        past="apportionment",
    ),
    TotalsMethod(
        name="growth_differential",
        family="shares",
        needs=_TWO_AND_PARENT,
        assumes="The gap between the growth rates of the area and the rest of its parent persists.",
        reference="United Nations Manual VIII, in Granados (1987), I.B.3",
        options=(
            BASE_YEARS,
            BASE_INTERVALS,
            Option(
                "future_factor",
                "The future differential as a multiple of the past one: 0 closes the gap.",
                1,
                minimum=-10,
                maximum=10,
            ),
            Option(
                "transition_years",
                "Years over which the differential gradually changes; 0 is a step at the launch.",
                0,
                maximum=1000,
            ),
            Option(
                "order",
                "Set each area against all of its siblings, or against those that follow it.",
                "separate",
                ("separate", "largest_first", "smallest_first"),
            ),
        ),
        kernel=shares.growth_differential,
        censuses=2,
        on_shares=True,
    ),
    TotalsMethod(
        name="crude_components",
        family="components",
        needs="One census, and the table `crude_rates`.",
        assumes="Births, deaths and net migration follow the stated crude rates.",
        reference="Granados (1987), I.C.1",
        kernel=components.crude_components,
        censuses=1,
        may_explode=False,
        past="exponential",
    ),
    TotalsMethod(
        name="linear_exponential",
        family="later practice",
        needs=_TWO,
        assumes="Growth is linear and decline is exponential, so neither runs away.",
        reference=_WILSON,
        options=(ON, BASE_YEARS, BASE_INTERVALS),
        kernel=curves.linear_exponential,
        censuses=2,
        may_explode=False,
    ),
    TotalsMethod(
        name="damped_trend",
        family="later practice",
        needs=_TWO,
        assumes="The linear growth or exponential decline of the last ten years slowly fades.",
        reference="Censal's own: see docs/accuracy.md",
        options=(
            ON,
            BASE_YEARS,
            Option(
                "fade_years",
                "The trend falls to 37% of itself in this many years.",
                40,
                minimum=1,
                maximum=10_000,
            ),
        ),
        kernel=curves.damped_trend,
        censuses=2,
        whole_history=True,
        may_explode=False,
        past="linear_exponential",
    ),
    TotalsMethod(
        name="csp_vsg",
        family="later practice",
        needs=_TWO_AND_PARENT,
        assumes="The truth lies midway between a constant share and a variable share of growth.",
        reference=_WILSON,
        options=(BASE_YEARS, BASE_INTERVALS),
        kernel=shares.csp_vsg,
        censuses=2,
        divides_parent=True,
        past=_SHARE_CURVE,
    ),
)

# A parent is projected from its own past alone.
PARENT_METHODS = tuple(
    replace(method, options=tuple(option for option in method.options if option is not ON))
    for method in METHODS
    if ON in method.options
)

DEFAULT_METHODS = ("auto",)
DEFAULT_PARENT_METHOD = "damped_trend"
DEFAULT_BACKTEST_METHODS = tuple(method.name for method in METHODS if method.family != "components")

"""Databases whose exports always have the same columns, some of them only for their own books."""

from dataclasses import dataclass, replace

from censal.vocabulary.spellings import fold
from censal_service.files.grid import Grid
from censal_service.files.hints import Hints
from censal_service.files.layout.finding import Layout


@dataclass(frozen=True)
class _Publisher:
    known_by: str  # headers that are all there
    ignored: str
    meanings: tuple[tuple[str, str], ...] = ()
    title: str = ""
    sexes: tuple[str, ...] = ()


_PUBLISHERS = (
    _Publisher(  # Statistics Canada
        "ref_date value vector",
        "dguid uom_id scalar_id vector coordinate status symbol terminated decimals",
    ),
    _Publisher(  # SDMX-CSV
        "obs_value",
        "structure structure_id structure_name action decimals unit_mult",
        (
            ("ref_area", "area"),
            ("reference area", "name"),
            ("time period", "ignore"),
            ("observation value", "ignore"),
        ),
    ),
    _Publisher(  # The WHO's Global Health Observatory
        "factvaluenumeric spatialdimvaluecode",
        "indicatorcode valuetype parentlocationcode islatestyear dim1valuecode dim2valuecode value "
        "factvaluenumericlow factvaluenumerichigh datemodified language",
        (("spatialdimvaluecode", "area"), ("location", "name"), ("factvaluenumeric", "total")),
    ),
    _Publisher(  # The UN's World Population Prospects
        "locid varid location time",
        "sortorder notes iso3_code iso2_code sdmx_code loctypeid parentid varid midperiod "
        "agegrpstart agegrpspan popdensity",
        (
            ("locid", "area"),
            ("location", "name"),
            ("loctypename", "type"),
            ("agegrp", "age"),
            ("popmale", "population male"),
            ("popfemale", "population female"),
            ("poptotal", "population"),
        ),
        "(thousands)",
    ),
    _Publisher("sex age popestimate", "", sexes=("0:total", "1:male", "2:female")),  # The US Census
)
_POWERS_OF_TEN = {"3": "(thousands)", "6": "(millions)"}


def as_its_publisher_means(grid: Grid, layout: Layout, hints: Hints) -> tuple[Layout, Hints]:
    """The hints and the title that such a file goes without. The user's own hints come after."""
    if len(layout.header) != 1:
        return layout, hints
    headers = [fold(cell).partition(":")[0] for cell in layout.header[0]]
    undated = {header.rstrip("0123456789") for header in headers}
    for publisher in _PUBLISHERS:
        if set(publisher.known_by.split()) <= undated:
            meanings = dict.fromkeys(publisher.ignored.split(), "ignore") | dict(publisher.meanings)
            usual = [f"#{at}:{meanings[h]}" for at, h in enumerate(headers, 1) if h in meanings]
            # A code's column may be followed by its label's, under the same word.
            usual += [f"#{at + 1}:ignore" for at, h in enumerate(headers) if h in headers[:at]]
            title = publisher.title or _multiplier(grid, layout, headers)
            layout = replace(layout, titles=[*layout.titles, *filter(None, [title])])
            sexes = [*publisher.sexes, *hints.sex]
            return layout, hints.but(column=[*usual, *hints.column], sex=sexes)
    return layout, hints


def _multiplier(grid: Grid, layout: Layout, headers: list[str]) -> str:
    if "unit_mult" not in headers:
        return ""
    powers = grid.columns[headers.index("unit_mult")].take(layout.body).labels().categories
    return _POWERS_OF_TEN.get(powers[0].partition(":")[0], "") if len(powers) == 1 else ""

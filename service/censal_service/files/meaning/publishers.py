"""Databases whose exports always have the same columns, some of them only for their own books."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import pyarrow as pa

from censal.vocabulary.spellings import fold
from censal_service.files.grid import Cells, Grid
from censal_service.files.hints import Hints
from censal_service.files.layout.finding import Layout
from censal_service.files.meaning import code_lists
from censal_service.files.meaning.code_lists import Codes


@dataclass(frozen=True)
class _Publisher:
    known_by: str  # headers that are all there
    ignored: str
    meanings: tuple[tuple[str, str], ...] = ()
    title: str = ""
    sexes: tuple[str, ...] = ()
    codes: Mapping[str, Codes] = field(default_factory=dict)  # by header
    in_words: Callable[[list[str]], list[str]] = list  # rewrites its headers
    # In a register each row is one of these events, and only the columns in `kept` matter.
    events: str = ""
    kept: str = ""


def _cbs_in_words(headers: list[str]) -> list[str]:
    """`BevolkingOp1Januari_1`"""
    gap = "(?<=[a-z])(?=[A-Z0-9])|(?<=[0-9])(?=[A-Z])"
    plainer = {"AanHetBeginVanDePeriode": "Op1Januari", "LevendGeborenKinderen": "Births"}
    for written, plain in plainer.items():
        headers = [header.replace(written, plain) for header in headers]
    found = (re.fullmatch(r"(\w+)_[0-9]+", header) for header in headers)
    return [re.sub(gap, " ", f[1]) if f else h for f, h in zip(found, headers, strict=True)]


def _owid_in_words(headers: list[str]) -> list[str]:
    """`Deaths - Sex: all - Age: 0-4 - Variant: estimates`, or `deaths__sex_all__age_0_4__...`"""
    variant = "estimates" if any(header.endswith("estimates") for header in headers) else "medium"
    idle = rf"(?i)( - |__)((sex|age)(: |_)all|variant(: |_){variant}$)"
    return [re.sub(idle, "", header) for header in headers]


_PUBLISHERS = (
    _Publisher(  # Statistics Canada
        "ref_date value vector",
        "dguid uom_id scalar_id vector coordinate status symbol terminated decimals",
    ),
    _Publisher(  # The same in French
        "geo valeur vecteur",
        "dguid vecteur coordonnees status statut symbole termine decimales",
        (
            ("periode de reference", "date"),
            ("identificateur d'unite de mesure", "ignore"),
            ("identificateur scalaire", "ignore"),
        ),
    ),
    _Publisher(  # Mexico's register of deaths
        "ent_regis ent_resid mun_resid causa_def sexo edad anio_regis",
        "",
        codes={"sexo": code_lists.REGISTERED_SEXES, "edad": code_lists.age_at_death(3)},
        events="deaths",
        kept="ent_resid mun_resid sexo edad anio_regis",
    ),
    _Publisher(  # Brazil's
        "tipobito dtobito codmunres sexo idade",
        "",
        (("codmunres", "area"), ("dtobito", "date")),
        codes={
            "sexo": code_lists.REGISTERED_SEXES,
            "idade": code_lists.age_at_death(2),
            "dtobito": code_lists.year_of_day,
        },
        events="deaths",
        kept="sexo idade",
    ),
    _Publisher(  # Brazil's register of births
        "codmunnasc dtnasc codmunres sexo idademae",
        "",
        (("codmunres", "area"), ("dtnasc", "date"), ("idademae", "age")),
        codes={
            "sexo": code_lists.REGISTERED_SEXES,
            "idademae": {"99": "unknown"},
            "dtnasc": code_lists.year_of_day,
        },
        events="births",
        kept="sexo",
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
        codes={"indic_de": code_lists.EUROSTAT_INDICATORS},
    ),
    _Publisher("indic_de geo", "", codes={"indic_de": code_lists.EUROSTAT_INDICATORS}),  # Eurostat
    _Publisher("id perioden", "id", codes=code_lists.CBS, in_words=_cbs_in_words),  # Netherlands
    _Publisher("entity year", "", in_words=_owid_in_words),  # Our World in Data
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
            ("tpopulation1july", "population"),
            ("netmigrations", "net_migration"),
            ("deathmale", "deaths male"),
            ("deathfemale", "deaths female"),
            ("deathtotal", "deaths"),
        ),
        "(thousands)",
    ),
    _Publisher("sex age popestimate", "", sexes=("0:total", "1:male", "2:female")),  # The US Census
    _Publisher(
        "stname ctyname year agegrp tot_pop", "", codes={"agegrp": code_lists.CENSUS_AGE_GROUPS}
    ),
    _Publisher("date_desc pop", "date_code", codes={"date_desc": code_lists.day_of_estimate}),
    _Publisher("population_group age_range", "population_group age_min age_max"),  # HDX
    *(
        _Publisher(total, "", ((total, "population"),))
        for total in ("b01003_001e", "b01001_001e", "p1_001n", "dp05_0001e")
    ),
)
_POWERS_OF_TEN = {"3": "(thousands)", "6": "(millions)"}


def with_codes_spelled_out(grid: Grid, layout: Layout, names: list[str]) -> Grid:
    """`names` are those of the file and the sheet."""
    headers = _headers(layout)
    if not (publisher := _publisher_of(headers)):
        return grid
    agency = _dataflow(grid, layout, headers).partition(":")[0]
    lists = {**publisher.codes, **code_lists.SDMX_AGENCIES.get(agency, {})}
    if "agegrp" in lists:
        lists["year"] = code_lists.census_years(names)
    columns = (
        # A hint may still call a column as the file does.
        replace(_decoded(cells, lists[key]) if key in lists else cells, alias=cells.alias or header)
        for key, header, cells in zip(headers, layout.header[0], grid.columns, strict=True)
    )
    return replace(grid, columns=list(columns))


def _decoded(cells: Cells, codes: Codes) -> Cells:
    encoded = cells.text.dictionary_encode()
    written = encoded.dictionary.to_pylist()
    labels = pa.array([codes(c) if callable(codes) else codes.get(c, c) for c in written])
    return replace(cells, raw=labels.take(encoded.indices))


def as_its_publisher_means(
    grid: Grid, layout: Layout, hints: Hints, names: list[str]
) -> tuple[Layout, Hints]:
    """The hints and the title that such a file goes without. The user's own hints come after."""
    headers = _headers(layout)
    titles = [code_lists.title_of_table([*names, _dataflow(grid, layout, headers)])]
    if publisher := _publisher_of(headers):
        meanings = dict.fromkeys(publisher.ignored.split(), "ignore") | dict(publisher.meanings)
        if publisher.events and hints.column:  # The user has chosen other columns.
            meanings = {}
        elif publisher.events:
            meanings = {h: "ignore" for h in headers if h not in publisher.kept.split()} | meanings
            measure = hints.measure or publisher.events
            hints = hints.but(weight=hints.weight or "none", measure=measure)
        usual = [f"#{at}:{meanings[h]}" for at, h in enumerate(headers, 1) if h in meanings]
        # A code's column may be followed by its label's, under the same word.
        twins = [at for at, h in enumerate(headers) if h in headers[:at] and "obs_value" in headers]
        usual += [f"#{at + 1}:ignore" for at in twins]
        titles.append(publisher.title or _multiplier(grid, layout, headers))
        layout = replace(layout, header=[publisher.in_words(layout.header[0])])
        hints = hints.but(column=[*usual, *hints.column], sex=[*publisher.sexes, *hints.sex])
    return replace(layout, titles=[*layout.titles, *filter(None, titles)]), hints


def _headers(layout: Layout) -> list[str]:
    is_one_row = len(layout.header) == 1
    return [fold(cell).partition(":")[0] for cell in layout.header[0]] if is_one_row else []


def _publisher_of(headers: list[str]) -> _Publisher | None:
    undated = {header.rstrip("0123456789") for header in headers}
    return next((each for each in _PUBLISHERS if set(each.known_by.split()) <= undated), None)


def _dataflow(grid: Grid, layout: Layout, headers: list[str]) -> str:
    """Such as `ESTAT:DEMO_PJAN(1.0)`."""
    found = [at for at, header in enumerate(headers) if header in ("dataflow", "structure_id")]
    return grid.rows(layout.body[:1])[0][found[0]] if found else ""


def _multiplier(grid: Grid, layout: Layout, headers: list[str]) -> str:
    if "unit_mult" not in headers:
        return ""
    powers = grid.columns[headers.index("unit_mult")].take(layout.body).labels().categories
    return _POWERS_OF_TEN.get(powers[0].partition(":")[0], "") if len(powers) == 1 else ""

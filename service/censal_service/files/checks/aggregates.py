"""Groups of countries, which overlap and are listed among the countries themselves."""

import numpy as np
import pandas as pd

from censal.numerics.arrays import Floats, Mask, group_sums
from censal.vocabulary.spellings import fold
from censal_service.files import vocabulary as vocab
from censal_service.files.checks.runs import agree
from censal_service.files.meaning.long_table import PLACE, LongTable
from censal_service.files.meaning.places import Places
from censal_service.files.vocabulary import word_set

_MAX_PLACES = 20_000
# A longer list is not one of countries, and may have a town of any name.
_MAX_COUNTRIES = 1000
_NAMES = (
    r"^(the )?(world|mundo|world total|total mundial)( \(.*\))?$"
    r"|\b(high|low|middle).income\b|\b(ingresos?|renda) (alt|baj|baix|medi)|income group"
    r"|\bcountries\b|^paises (de|menos|mas|en|con|miembros) |\bsmall (island dev|states)"
    r"|\b(more|less|least) developed|^ida (&|only|total|blend)|\(ida & ibrd|demographic dividend"
    r"|^(ibrd|oecd|ocde|brics|asean|efta)\b|^fragile and|^arab world|^central europe and"
    r"|^(european (union|economic|free)|euro ?(area|zone)|eu ?-?2[578]|uni(on|ao) europei?a)"
    r"|^zona (del? |do )?euro\b"
)
# Those of Eurostat, the OECD, Our World in Data and the World Bank.
_CODES = r"(EU(1[25]|2[578])|EA(1[1-9]|2[01])|EEA[123][0-9])(_[0-9]{4})?|EFTA|OECD|OWID_WRL|WLD"
_WORLD_BANK = word_set(
    """AFE AFW ARB CEB CSS EAP EAR EAS ECA ECS EMU EUU FCS HIC HPC IBD IBT IDA IDB IDX INX LAC
    LCN LDC LIC LMC LMY LTE MEA MIC MNA NAC OED OSS PRE PSS PST SAS SSA SSF SST TEA TEC TLA
    TMN TSA TSS UMC"""
)
# Eurostat lists these twice, with other borders.
_TWINS = {
    "DE_TOT": "DE",
    "FX": "FR",
    "Germany including former GDR": "Germany",
    "Metropolitan France": "France",
    "France (metropolitan)": "France",
}
_CONTINENTS = word_set(
    """africa asia europe europa oceania america americas caribbean caribe melanesia polynesia
    pacific latinoamerica sudamerica centroamerica norteamerica"""
)
_OF_REGIONS = _CONTINENTS.union(
    word_set(
        """north south east west northern southern eastern western central middle sub saharan latin
    latina and the y el e o del do norte sur sul oriental occidental meridional septentrional
    subsahariana un wb who - excluding australia new zealand"""
    )
)
_TYPE_WORDS = {"type", "tipo", "level", "nivel", "sumlev"}
_A_COUNTRY = {"country", "country/area", "country or area", "pais"}


def find_aggregates(table: LongTable, places: Places, counts: Floats) -> Mask:
    if len(counts) > _MAX_PLACES:
        return np.zeros(len(counts), dtype=bool)
    found = _by_type(table, counts) | _by_name(table, places, table.draft.origin.aggregates)
    return found if counts[~found].any() else np.zeros(len(counts), dtype=bool)


def _by_name(table: LongTable, places: Places, listed: frozenset[str]) -> Mask:
    found = np.zeros(len(places.code), dtype=bool)
    for column, code in table.place_texts.items():
        found |= code.isin(listed).to_numpy()
        if not code.str.match("EA0").any():  # as the codes of enumeration areas do
            found |= code.str.fullmatch(_CODES).to_numpy()
        if (code == "OECD").any():
            found |= code.isin(["G7", "G20", "W"]).to_numpy()
        twins = [twin for twin, country in _TWINS.items() if (code == country).any()]
        found |= code.isin(twins).to_numpy()
        has_several = code.isin([*_WORLD_BANK, "WLD"]).sum() > 1
        if "country" in column.words or (has_several and code.isin(["WLD", "HIC", "LMY"]).any()):
            found |= code.isin(_WORLD_BANK).to_numpy()
    if len(found) > _MAX_COUNTRIES:
        return found
    names = pd.Series([fold(name) for name in places.label.tolist()], dtype="str")
    found |= names.str.count(_NAMES).to_numpy() > 0
    regions = np.array([_is_a_region(name) for name in names.tolist()]) & ~found
    # A town may be called América, and a table of continents has no countries to give way to.
    found |= regions & places.code.isin(_WORLD_BANK).to_numpy()
    is_of_countries = found.any() or regions.sum() > max(2, len(found) / 50)
    return (
        found | regions
        if is_of_countries and 2 * (~found & ~regions).sum() >= regions.sum()
        else found
    )


def _is_a_region(name: str) -> bool:
    words = set(vocab.words_of(name.replace("australia/new", "oceania new")))
    return bool(words & _CONTINENTS) and words <= _OF_REGIONS and name != "south africa"


def _by_type(table: LongTable, counts: Floats) -> Mask:
    """Where a column gives each place's level, the commonest holds everyone or is `Country`."""
    for column in table.draft.labels:
        is_a_type = column.words & _TYPE_WORDS or column.hint == "type"
        if not is_a_type or column.name not in table.frame or column.name in table.classes:
            continue
        labels = table.frame[column.name].cat
        kind = np.zeros(len(counts), dtype=np.intp)
        kind[table.frame[PLACE].to_numpy()] = labels.codes.to_numpy() + 1
        commonest = (
            int(np.argmax(np.bincount(kind, counts.any(axis=1))[1:])) + 1 if kind.any() else 0
        )
        sums = group_sums(counts, kind)
        holds_all = agree(np.delete(sums, commonest, axis=0), sums[commonest]).any()
        if commonest and (holds_all or fold(labels.categories[commonest - 1]) in _A_COUNTRY):
            return kind != commonest
    return np.zeros(len(counts), dtype=bool)

"""What the codes stand for, in exports that leave their dictionary on the portal."""

import re
from collections.abc import Callable, Mapping

from censal.vocabulary.ages import OLDEST_AGE, UNKNOWN_AGE
from censal_service.files.vocabulary import YEAR_START

Codes = Mapping[str, str] | Callable[[str], str]

_AT_YEAR_START = f"Population {YEAR_START}"
# The name of a table, or of its dataflow, and the title that it has on Eurostat's portal.
_EUROSTAT_TITLES = {
    r"demo (r )?(pjan(grp3?|group|aggr3|broad|marsta)?|d2jan)|migr pop[1-5](ctz|ctb)"
    r"|proj [0-9]{2}(np|rp3)": _AT_YEAR_START,
    r"demo (r )?frate2?": "Age-specific fertility rates",
    r"migr imm\w*": "Immigration",
    r"migr emi\w*": "Emigration",
}
EUROSTAT_INDICATORS = {
    "JAN": f"{_AT_YEAR_START} - total",
    "FJAN": f"{_AT_YEAR_START} - females",
    "MJAN": f"{_AT_YEAR_START} - males",
    "AVG": "Average population - total",
    "LBIRTH": "Live births - total",
    "FLBIRTH": "Live births - females",
    "MLBIRTH": "Live births - males",
    "DEATH": "Deaths - total",
    "FDEATH": "Deaths - females",
    "MDEATH": "Deaths - males",
    "CNMIGRAT": "Net migration plus statistical adjustment",
    "GBIRTHRT": "Crude birth rate (per thousand)",
    "GDEATHRT": "Crude death rate (per thousand)",
    "TOTFERRT": "Total fertility rate",
    "DEATHRATE": "Age-specific death rate",
    "PROBDEATH": "Probability of dying between ages",
}
_BY_NUMBER = {"1": "male", "2": "female"}
REGISTERED_SEXES = _BY_NUMBER | {"M": "male"} | dict.fromkeys("09I", "unknown")
# By the agency that a dataflow names, and then by column.
SDMX_AGENCIES: dict[str, dict[str, Codes]] = {
    "ABS": {"sex": _BY_NUMBER | {"3": "total"}, "sex_abs": _BY_NUMBER | {"3": "total"}},
    "IT1": {
        "sex": _BY_NUMBER | {"9": "total"},
        "marital_status": {"99": "Total"},
        "data_type": {"JAN": _AT_YEAR_START},
    },
}
# The US Census's files of counties by age.
CENSUS_AGE_GROUPS = {
    "0": "total",
    **{str(n): f"{5 * n - 5}-{5 * n - 1}" for n in range(1, 18)},
    "18": "85+",
}
_CBS_PERIODS = {"JJ00": ""} | {f"MM{n:02}": f"M{n:02}" for n in range(1, 13)}
CBS: dict[str, Codes] = {
    "geslacht": {"T001038": "total", "3000": "male", "4000": "female"},
    "burgerlijkestaat": {"T001019": "Total"},
    "leeftijd": {
        "10000": "total",
        "10010": "0",
        **{f"1{age:02}00": str(age) for age in range(1, 100)},
        **{f"7{n:02}00": f"{5 * n - 5}-{5 * n - 1}" for n in range(1, 20)},
        "22000": "95+",
    },
    "perioden": {
        f"{year}{code}": f"{year}{period}"
        for year in range(1899, 2101)
        for code, period in _CBS_PERIODS.items()
    },
}


def title_of_table(names: list[str]) -> str:
    words = " ".join(re.findall("[a-z0-9]+", " ".join(names).lower()))
    return next(
        (t for code, t in _EUROSTAT_TITLES.items() if re.search(rf"\b({code})\b", words)), ""
    )


def census_years(names: list[str]) -> Codes:
    """Only the file's name tells which years its codes stand for."""
    if not (found := re.search("cc-est(202[1-9])", " ".join(names))):
        return {}
    estimates = {str(year - 2018): f"{year}-07-01" for year in range(2020, int(found[1]) + 1)}
    return {"1": "2020-04-01"} | estimates


def age_at_death(digits: int) -> Callable[[str], str]:
    """Mexico and Brazil start an age with its unit: 4 for years, and less for infants."""

    def decode(code: str) -> str:
        if not code.isdecimal() or len(code) > digits + 1:
            return code
        unit, number = divmod(int(code), 10**digits)
        years = 0 if unit < 4 else number + 100 * (unit - 4)
        return str(years) if years <= OLDEST_AGE and unit + number else UNKNOWN_AGE

    return decode


def year_of_day(code: str) -> str:
    """DATASUS writes `31122021`."""
    return code[-4:] if code.isdecimal() else code


def day_of_estimate(label: str) -> str:
    """The US Census's API writes `7/1/2010 population estimate`."""
    found = re.match("([0-9]{1,2})/([0-9]{1,2})/([0-9]{4}) ", label)
    return f"{found[3]}-{found[1]:0>2}-{found[2]:0>2}" if found else label

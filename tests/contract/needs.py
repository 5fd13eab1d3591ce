"""Requests for the methods that need more than their analysis's example has.

Each is laid over the example. All the people and rates are made up.
"""

from itertools import product
from math import exp

AGES = {start: f"{start}-{start + 4}" for start in range(0, 85, 5)} | {85: "85+"}
SEXES = {"female": 1, "male": 1.4}  # and their mortality
MOTHERS = {15: 0.05, 20: 0.11, 25: 0.11, 30: 0.08, 35: 0.04, 40: 0.01, 45: 0.001}


def _death_rate(age, sex="female", year=2020):
    of_age = 0.004 * exp(-age / 3) + 0.0003 + 0.00004 * exp(0.095 * (age + 2.5))
    return SEXES[sex] * of_age * exp((0.025 - age / 5000) * (2020 - year))


def _people(age, year):
    """A stable population that grows by 1% a year."""
    hazard = sum(5 * _death_rate(younger) for younger in range(0, age, 5))
    return round(5000 * exp(0.01 * (year - 2020 - age) - hazard - 2.5 * _death_rate(age)))


def _censuses(*years):
    return [
        {"date": year, "age": label, "population": _people(age, year)}
        for year, (age, label) in product(years, AGES.items())
    ]


def _reaching(name, target):
    return {"name": name, "target": target, "target_year": 2035}


_DECADE = {"date": "2010-07-01", "end_date": "2020-07-01"}
_DEATHS = [
    {**_DECADE, "age": label, "deaths": round(10 * _people(age, 2015) * _death_rate(age))}
    for age, label in AGES.items()
]
_CRUDE = {"crude_rates": [{"crude_birth_rate": 0.03, "crude_death_rate": 0.01}]}
_TWO_CENSUSES = {"population": _censuses(2010, 2020), "births": None, "mortality": None}

NEEDS = {
    "ages/under-five": [
        {
            "methods": ["infant_cohort", "reverse_survival", "sprague"],
            "population": [
                row for row in _censuses(2020, 2025) if row["age"] in [*AGES.values()][:6]
            ],
            "date": 2020,
            "life_tables": [
                {"date": year, "age": age, "person_years": 98700 + year - 2020 - 60 * age}
                for year, age in product((2010, 2015, 2020), range(10))
            ],
        }
    ],
    "backtests/totals": [{"methods": ["crude_components"], **_CRUDE}],
    "estimates/coverage": [
        {
            "method": "stated",
            "omission": [{"age": "0-9", "omission_rate": 0.05}],
            "births": None,
            "mortality": None,
        },
        {"method": "later_census", "population": _censuses(2010, 2020), "births": None},
        {"method": "growth_balance", **_TWO_CENSUSES, "deaths": _DEATHS},
        {"method": "extinct_generations", **_TWO_CENSUSES, "deaths": _DEATHS},
    ],
    "fertility/completeness": [
        {
            "methods": ["components", "forward_survival", "reverse_survival"],
            "counts": [
                {"registered_births": 9500, "enumerated": 9700, "deaths": 190, "survival": 0.98}
            ],
        }
    ],
    "projections/density": [{"methods": [{"name": "genesee", "degree": 1}]}],
    "projections/fertility": [
        {
            "methods": ["rate_trend", _reaching("linear", 1.7), _reaching("logistic", 1.7)],
            "tfr": None,
            "rates": [
                {
                    "date": year,
                    "age": AGES[age],
                    "asfr": rate * exp((age - 33) * (year - 2020) / 500),
                }
                for year, (age, rate) in product((2010, 2020), MOTHERS.items())
            ],
        }
    ],
    "projections/migration": [
        {
            "methods": [_reaching("linear", 10)],
            "by_age": [
                {
                    **_DECADE,
                    "age": label,
                    "net_migration": 300 - 5 * age,
                    "person_years": 10 * _people(age, 2015),
                }
                for age, label in AGES.items()
            ],
        }
    ],
    "projections/mortality": [
        {
            "methods": [
                *("rate_trend", "survival_trend", "lee_carter", "lee_miller", "li_lee"),
                _reaching("linear", 80),
            ],
            "life_expectancy": None,
            "rates": [
                {"date": year, "sex": sex, "age": label, "mx": _death_rate(age, sex, year)}
                for year, sex, (age, label) in product((2000, 2010, 2020), SEXES, AGES.items())
            ],
        }
    ],
    "projections/participation": [
        {
            "method": "grade_progression",
            "rates": None,
            "per_unit": None,
            "counts": [
                {
                    "activity": f"grade {age - 5}",
                    "date": year,
                    "age": age,
                    "participants": 200 - age,
                }
                for year, age in product((2019, 2020), (6, 7, 8))
            ],
        }
    ],
    "projections/totals": [{"methods": ["crude_components"], **_CRUDE}],
    "projections/urban-rural": [{"age_method": "square_table"}, {"age_method": "dichotomous"}],
}

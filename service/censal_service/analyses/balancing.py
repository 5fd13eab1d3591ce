"""Fitting a table to its margins, and splitting a projection into urban and rural."""

from typing import Annotated

from pydantic import Field, StrictBool

from censal.balancing import (
    balance,
    balance_table,
    project_urban_rural,
    residence,
    tables,
    urban_rural,
)
from censal.balancing.margins import MAX_DIMENSIONS
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses.declaration import Analysis, Request
from censal_service.analyses.fields import MethodOf, Round
from censal_service.analyses.table_input import TableInput, TableOf

MAX_MARGINS = 10

ColumnName = Annotated[str, Field(min_length=1, max_length=100)]


class BalancingRequest(Request):
    table: Annotated[TableInput, TableOf(tables.SEED)]
    margins: Annotated[
        list[Annotated[TableInput, TableOf(tables.MARGIN)]],
        Field(min_length=1, max_length=MAX_MARGINS),
    ]
    """Tables of totals. Each has the column of values, and some of the table's dimensions."""
    method: Annotated[MethodSpec, MethodOf(balance.METHODS)] = balance.DEFAULT_METHOD
    """How the table is fitted."""
    dimensions: Annotated[list[ColumnName], Field(max_length=MAX_DIMENSIONS)] | None = None
    """The columns that say which cell a row is. Left out, all but its value, name and marks."""
    column: ColumnName = "population"
    """The column that holds the values, in the table and in every margin."""
    prorate_margins: StrictBool = False
    """Scale a margin that disagrees with an earlier one, with a warning, instead of refusing it."""
    round: Round = False


class UrbanRuralRequest(Request):
    population: Annotated[TableInput, TableOf(tables.CENSUSES)]
    projected: Annotated[TableInput, TableOf(tables.PROJECTED)]
    method: Annotated[MethodSpec, MethodOf(residence.METHODS)] = urban_rural.DEFAULT_METHOD
    """How each total is divided into urban and rural."""
    age_method: Annotated[MethodSpec, MethodOf(residence.AGE_METHODS)] = (
        urban_rural.DEFAULT_AGE_METHOD
    )
    """How those totals are then divided by sex and age, where both tables have them."""
    by_sex: StrictBool = False
    """Give each sex an urban and a rural trend of its own."""
    round: Round = False


_AGES = ("0-14", "15-64", "65+")
_CENSUSES = {
    (2010, "urban"): (15_200, 33_900, 3_100),
    (2010, "rural"): (16_800, 25_400, 3_600),
    (2020, "urban"): (16_100, 43_200, 4_900),
    (2020, "rural"): (14_300, 26_700, 4_500),
}

ANALYSES = (
    Analysis(
        route="balancing",
        summary="Fit a table to its margins",
        description="Changes the cells as little as need be to meet two or more sets of totals.",
        request=BalancingRequest,
        function=balance_table,
        tables=[tables.BALANCED],
        methods=balance.METHODS,
        example={
            "table": [
                {"area": "North", "tenure": "owned", "population": 620},
                {"area": "North", "tenure": "rented", "population": 180},
                {"area": "South", "tenure": "owned", "population": 310},
                {"area": "South", "tenure": "rented", "population": 390},
            ],
            "margins": [
                [{"area": "North", "population": 850}, {"area": "South", "population": 900}],
                [{"tenure": "owned", "population": 1000}, {"tenure": "rented", "population": 750}],
            ],
            "round": True,
        },
    ),
    Analysis(
        route="projections/urban-rural",
        summary="Split a projection into urban and rural",
        description="Divides each total by the censuses' trend, and then each sex and age.",
        request=UrbanRuralRequest,
        function=project_urban_rural,
        tables=tables.URBAN_RURAL_TABLES,
        methods=(*residence.METHODS, *residence.AGE_METHODS),
        example={
            "population": [
                {"date": date, "residence": place, "age": age, "population": count}
                for (date, place), counts in _CENSUSES.items()
                for age, count in zip(_AGES, counts, strict=True)
            ],
            "projected": [
                {"date": 2030, "age": age, "population": count}
                for age, count in zip(_AGES, (28_500, 78_200, 13_300), strict=True)
            ],
            "round": True,
        },
    ),
)

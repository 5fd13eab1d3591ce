"""Censuses of areas that split and merged, made comparable over time."""

from typing import Annotated

from censal.boundaries import harmonize_boundaries, tables
from censal.boundaries.harmonization import DEFAULT_METHOD, METHODS
from censal.vocabulary.methods import MethodSpec
from censal_service.analyses.declaration import Analysis, Request
from censal_service.analyses.fields import MethodOf, Round
from censal_service.analyses.table_input import TableInput, TableOf


class BoundariesRequest(Request):
    population: Annotated[TableInput, TableOf(tables.CENSUSES)]
    changes: Annotated[TableInput, TableOf(tables.CHANGES)]
    method: Annotated[MethodSpec, MethodOf(METHODS)] = DEFAULT_METHOD
    """`restate` old censuses on today's areas by weights, or `group` areas into the smallest units
    that are comparable over time."""
    round: Round = False


ANALYSES = (
    Analysis(
        route="boundaries",
        summary="Make censuses comparable where areas split or merged",
        description="Puts every census on the same areas, and conserves the total at each date.",
        request=BoundariesRequest,
        function=harmonize_boundaries,
        tables=tables.RESULT_TABLES,
        methods=METHODS,
        example={
            "population": [
                {"area": "Norte", "date": 2010, "population": 50_000},
                {"area": "Sur", "date": 2010, "population": 20_000},
                {"area": "Norte", "date": 2020, "population": 41_000},
                {"area": "Puerto Nuevo", "date": 2020, "population": 19_000},
                {"area": "Sur", "date": 2020, "population": 22_000},
            ],
            "changes": [
                {"date": 2014, "from_area": "Norte", "to_area": "Puerto Nuevo", "weight": 0.28}
            ],
        },
    ),
)

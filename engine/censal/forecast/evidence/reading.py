"""From a request's tables to its evidence."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from censal.boundaries.breaks import boundary_warnings
from censal.constraints.censuses import read_censuses, read_censuses_by_age
from censal.constraints.counted import Counted
from censal.errors import Fault, Faults, InputError
from censal.forecast.evidence.institutions import read_institutions
from censal.forecast.evidence.known import Evidence
from censal.forecast.evidence.registers import read_register
from censal.forecast.inputs import CENSUSES, FURTHER_EVIDENCE, REGISTERS, SYMPTOMS
from censal.structural.inputs import own_rows, read_series, read_variables
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.cube import Cube
from censal.tabular.notes import Notes
from censal.vocabulary.ages import UNKNOWN_AGE

# Births are worked out from the women under this age, who must not be in the open group.
YOUNGEST_OPEN_AGE = 50

Tables = Mapping[str, pd.DataFrame | None]


def check_evidence(tables: Tables, faults: Faults) -> dict[str, pd.DataFrame]:
    """The tables of evidence that have rows, checked, by name."""
    checked = {
        table.name: check_optional_table(tables.get(table.name), table, faults)
        for table in FURTHER_EVIDENCE
    }
    checked[CENSUSES.name] = check_table(tables.get(CENSUSES.name), CENSUSES, faults)
    return {name: frame for name, frame in checked.items() if frame is not None}


def read_evidence(
    tables: Mapping[str, pd.DataFrame], notes: Notes, *, as_of_late: bool = True
) -> Evidence:
    """Read checked tables. `as_of_late` is that of `read_censuses_by_age`."""
    everyone = read_censuses(tables["population"], tables.get("hierarchy"), notes)
    tree = everyone.tree
    notes.take(boundary_warnings(tree, everyone.censuses))
    cells = _read_cells(tables["population"], everyone, notes, as_of_late)
    if cells is not None:
        notes.drop("summed", "incomplete_detail")
    names = [table.name for table in REGISTERS if table.name in tables]
    registers = {name: read_register(tables[name], name, tree, notes) for name in names}
    symptoms, housing, institutions = {}, None, None
    if (frame := tables.get("symptoms")) is not None:
        symptoms = read_variables(frame, SYMPTOMS, None, tree, notes)
    if (frame := tables.get("housing")) is not None:
        housing = read_series(own_rows(frame, "housing", tree, notes), "dwellings", tree)
    if (frame := tables.get("institutions")) is not None:
        institutions = read_institutions(frame, everyone, notes)
    stated = {name: register for name, register in registers.items() if register}
    return Evidence(everyone, cells, stated, symptoms, housing, institutions, notes)


def _read_cells(
    population: pd.DataFrame, everyone: Counted, notes: Notes, as_of_late: bool
) -> Cube | None:
    """The rows of `everyone` by sex and age, with NaN for the censuses that lack them."""
    if "age" not in population:
        return None
    has_age = population["age"].notna() & (population["age"] != UNKNOWN_AGE)
    census = [population[key] for key in ("area", "date") if key in population]
    detailed = population[has_age.groupby(census).transform("any")]
    if detailed.empty:
        return None
    doubts = Notes()
    alone = detailed.drop(columns=["parent", "name"], errors="ignore")
    cube = read_censuses_by_age(alone, None, doubts, as_of_late=as_of_late).cube
    if not cube.has_ages:
        return None
    doubts.drop("stale_areas", "new_areas")
    notes.take(doubts.warnings)
    cube.require_whole_life()
    if cube.ages[-1].start < YOUNGEST_OPEN_AGE:
        message = (
            f"Start the open group at {YOUNGEST_OPEN_AGE} or later, so that births can be worked "
            "out; or give totals alone."
        )
        raise InputError(
            Fault("age_mismatch", message, "population", column="age", value=cube.ages[-1].label)
        )
    if cube.has_sexes and len(cube.sexes) == 1:
        message = "A forecast by age needs both sexes. Add the other, or give totals alone."
        raise InputError(Fault("missing_sex", message, "population", column="sex"))
    cells = cube.aligned(everyone.cube.rows)
    ageless = np.bincount(everyone.area, ~np.isnan(cells.totals)) == 0
    message = "These areas have no census by age, and were given their siblings' ages."
    notes.warn(everyone.tree.areas[ageless], "ages_borrowed", message)
    return cells

"""The parts of a request (mortality, fertility, migration), and how a variant overrides them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from censal.cohorts import inputs
from censal.errors import Fault, Faults, InputError, quotable, suggest
from censal.tabular.checks import check_optional_table, check_table
from censal.tabular.columns import Table
from censal.vocabulary.spellings import parse_text

# A part as the user gives it: tables and options by name. None is the same as leaving one out.
Fields = Mapping[str, Any]


class Given(NamedTuple):
    """A checked table, and its path in the request, at which its faults point."""

    name: str
    frame: pd.DataFrame


@dataclass(frozen=True)
class Form:
    """What a part may hold. It takes its level from one of `sources`."""

    tables: tuple[Table, ...] = ()
    sources: tuple[str, ...] = ()
    # Tables that mean something only beside one of these others.
    needs: tuple[tuple[str, tuple[str, ...]], ...] = ()
    options: tuple[str, ...] = ()
    parts: tuple[tuple[str, "Form"], ...] = ()


MORTALITY = Form(
    (inputs.DEATH_RATES, inputs.SURVIVAL_RATIOS, inputs.LIFE_EXPECTANCY, inputs.BASE_RATES),
    sources=("rates", "survival_ratios", "life_expectancy"),
    needs=(("base", ("life_expectancy",)),),
    options=("first_ages",),
)
FERTILITY = Form(
    (inputs.FERTILITY_RATES, inputs.TFR, inputs.BIRTHS, inputs.FERTILITY_PATTERN, inputs.SEX_RATIO),
    sources=("rates", "tfr", "births"),
    needs=(("pattern", ("tfr", "births")),),
)
MIGRANT_FERTILITY = replace(
    FERTILITY, tables=tuple(table for table in FERTILITY.tables if table is not inputs.BIRTHS)
)
MIGRATION = Form(
    (
        *(inputs.NET_MIGRATION, inputs.MIGRATION_RATES, inputs.MIGRATION_TOTALS),
        *(inputs.FLOWS, inputs.MIGRATION_PATTERN),
    ),
    sources=("net", "rates", "totals"),
    needs=(("pattern", ("totals", "flows")),),
    options=("timing", "late_arrivals_bear_children"),
    parts=(("mortality", MORTALITY), ("fertility", MIGRANT_FERTILITY)),
)
SCENARIO = Form(
    (inputs.CONTROLS,),
    parts=(("mortality", MORTALITY), ("fertility", FERTILITY), ("migration", MIGRATION)),
)


@dataclass(frozen=True)
class Part:
    """A checked part. A table given with no rows is None: it switches off what it overrides."""

    form: Form
    path: str
    tables: dict[str, Given | None]
    options: dict[str, Any]
    parts: dict[str, "Part"]
    source: str | None

    def part(self, name: str) -> "Part":
        """A part inside this one, which is empty if it was not given."""
        form = dict(self.form.parts)[name]
        return self.parts.get(name) or Part(form, _join(self.path, name), {}, {}, {}, None)

    def level(self) -> Given | None:
        return self.tables.get(self.source or "")

    def require_level(self) -> Given:
        level = self.level()
        if level is None:
            message = f"Give rows for one of: {', '.join(self.form.sources)}."
            raise InputError(Fault("missing", message, field=self.path))
        return level

    def overridden_by(self, other: "Part") -> "Part":
        """Field by field. Overridden `rates` stay at hand, to lend their shape to a new level."""
        names = {**self.parts, **other.parts}
        return Part(
            self.form,
            other.path,
            self.tables | other.tables,
            self.options | other.options,
            {name: self.part(name).overridden_by(other.part(name)) for name in names},
            other.source or self.source,
        )


def read_scenarios(
    main: Fields,
    variants: Mapping[str, Fields] | None,
    faults: Faults,
    controls: Table = inputs.CONTROLS,
) -> dict[str, Part]:
    """The assumptions of each variant by its name, or the main ones under the name ""."""
    form = replace(SCENARIO, tables=(controls,))
    shared = _read_part(main, form, "", faults)
    own = {
        _check_name(name, faults): _read_part(fields, form, f"variants.{name}", faults)
        for name, fields in (variants or {}).items()
    }
    scenarios = {name: shared.overridden_by(part) for name, part in own.items()} or {"": shared}
    _check_needs([shared, *scenarios.values()], faults)
    return scenarios


def _read_part(fields: Fields, form: Form, path: str, faults: Faults) -> Part:
    given = {name: value for name, value in fields.items() if value is not None}
    known = [*(table.name for table in form.tables), *form.options, *dict(form.parts)]
    for name in given.keys() - known:
        message = f"No such field.{suggest(name, known)} The fields are: {', '.join(known)}."
        faults.add(Fault("unknown_field", message, field=_join(path, name)))

    tables = {
        table.name: _read_table(given[table.name], table, path, faults)
        for table in form.tables
        if table.name in given
    }
    named = [name for name in form.sources if name in tables]
    sources = [name for name in named if tables[name]] or named[:1]
    if len(sources) > 1:
        message = f"Give one of {', '.join(form.sources)}, not {' and '.join(sources)}."
        faults.add(Fault("conflict", message, field=path))
    options = {name: given[name] for name in form.options if name in given}
    parts = {
        name: _read_part(given[name], inner, _join(path, name), faults)
        for name, inner in form.parts
        if name in given
    }
    return Part(form, path, tables, options, parts, sources[0] if sources else None)


def _read_table(given: Any, table: Table, path: str, faults: Faults) -> Given | None:
    named = replace(table, name=_join(path, table.name))
    if table is inputs.SEX_RATIO and not isinstance(given, pd.DataFrame):
        return Given(named.name, check_table(pd.DataFrame({"ratio": [given]}), named, faults))
    frame = check_optional_table(given, named, faults)
    return None if frame is None else Given(named.name, frame)


def _check_name(name: str, faults: Faults) -> str:
    try:
        if not name or parse_text(name) != name:
            raise ValueError("Give each variant a name, with no spaces around it.")
    except ValueError as error:
        faults.add(Fault("invalid_text", str(error), field="variants", value=quotable(name)))
    return name


def _check_needs(scenarios: list[Part], faults: Faults) -> None:
    """Refuse a table that no variant would use, since the user expects it to count."""
    idle: dict[str, tuple[str, ...]] = {}
    used = set()
    for scenario in scenarios:
        migration = scenario.part("migration")
        migrants = [scenario.part(n).overridden_by(own) for n, own in migration.parts.items()]
        for part in (*scenario.parts.values(), *migrants):
            for name, needs in part.form.needs:
                if table := part.tables.get(name):
                    idle[table.name] = needs
                    if part.source in needs or ("flows" in needs and part.tables.get("flows")):
                        used.add(table.name)
    for name in sorted(idle.keys() - used):
        faults.add(Fault("conflict", f"Give it only with {' or '.join(idle[name])}.", name))


def _join(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name

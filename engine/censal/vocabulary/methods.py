"""Catalogue entries for methods, and the check of a user's choice among them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from censal.errors import Fault, Faults, InputError, one_of, quotable, suggest
from censal.vocabulary.spellings import parse_text

# A name, or an object with `name`, options and perhaps a `label`.
MethodSpec = str | Mapping[str, Any]


@dataclass(frozen=True)
class Option:
    """A method's option: one of `choices` if there are any, else a number."""

    name: str
    description: str
    default: str | float | None = None
    choices: tuple[str, ...] = ()
    minimum: float = 0
    maximum: float = 1e12
    whole: bool = False

    def complaint(self, value: object) -> str | None:
        """Say what would be right, if `value` is not."""
        if self.choices:
            return None if value in self.choices else one_of(str(value), self.choices)
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        number: Any = value if is_number else math.nan
        if self.minimum <= number <= self.maximum and not (self.whole and number % 1):
            return None
        kind = "a whole number" if self.whole else "a number"
        return f"Give {kind} from {self.minimum:g} to {self.maximum:g}. {self.description}"


@dataclass(frozen=True, kw_only=True)
class Method:
    """What a user must know to choose a method. A family adds what it needs to run one."""

    name: str
    family: str
    needs: str
    assumes: str
    reference: str
    options: tuple[Option, ...] = ()

    def conflict(self, options: Mapping[str, Any]) -> str | None:
        """Say what is wrong with options that are each right alone."""
        return None


M = TypeVar("M", bound=Method)


@dataclass(frozen=True)
class Choice(Generic[M]):
    """A method as one request uses it, with every option filled in."""

    method: M
    label: str
    options: Mapping[str, Any]

    def spec(self) -> dict[str, Any]:
        return {"name": self.method.name, "label": self.label, **self.options}


def choose_method(spec: MethodSpec, catalogue: Sequence[M], field: str) -> Choice[M]:
    """Check one method and its options. `field` is where faults point."""
    given = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
    name = given.pop("name", None)
    method = next((method for method in catalogue if method.name == name), None)
    if method is None:
        names = [method.name for method in catalogue]
        message = f"No such method.{suggest(str(name), names)} The methods are: {', '.join(names)}."
        raise InputError(Fault("unknown_method", message, field=field, value=quotable(name)))

    label = _check_label(given.pop("label", None), field) or method.name
    declared = {option.name: option for option in method.options}
    options = {option.name: option.default for option in method.options}
    with Faults() as faults:
        for key, value in given.items():
            place = f"{field}.{quotable(key)}"
            if key not in declared:
                message = f"{method.name} has no such option.{suggest(key, declared)} "
                message += f"It takes: {', '.join(['label', *declared])}."
                faults.add(Fault("unknown_option", message, field=place, value=quotable(value)))
            elif value is not None and (complaint := declared[key].complaint(value)):
                faults.add(Fault("invalid_option", complaint, field=place, value=quotable(value)))
            elif value is not None:
                options[key] = int(value) if declared[key].whole else value
    if conflict := method.conflict(options):
        raise InputError(Fault("invalid_option", conflict, field=field, value=method.name))
    return Choice(method, label, options)


def choose_methods(
    specs: Sequence[MethodSpec], catalogue: Sequence[M], field: str = "methods"
) -> list[Choice[M]]:
    """Check a list of methods, whose labels must differ."""
    choices: dict[str, Choice[M]] = {}
    with Faults() as faults:
        if isinstance(specs, str) or not specs:
            raise InputError(Fault("missing", "Give a list of one or more methods.", field=field))
        for position, spec in enumerate(specs):
            place = f"{field}.{position}"
            try:
                choice = choose_method(spec, catalogue, place)
            except InputError as error:
                for fault in error.faults:
                    faults.add(fault)
                continue
            if choice.label in choices:
                message = "Two methods would have this label. Give one of them another `label`."
                faults.add(Fault("duplicate_method", message, field=place, value=choice.label))
            choices[choice.label] = choice
    return list(choices.values())


def _check_label(label: object, field: str) -> str:
    try:
        if not isinstance(label, str | None):
            raise ValueError("A label is text.")
        return parse_text(label or "")
    except ValueError as error:
        fault = Fault("invalid_text", str(error), field=f"{field}.label", value=quotable(label))
        raise InputError(fault) from None

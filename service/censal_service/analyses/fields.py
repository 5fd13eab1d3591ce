"""Request fields that many analyses share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, TypeAdapter, WithJsonSchema
from pydantic_core import core_schema

from censal.constraints.controls import CONTROLS
from censal.constraints.hierarchy import HIERARCHY
from censal.tabular.scores import DEFAULT_SIZE_CLASSES
from censal.totals.backtest import Targets
from censal.vocabulary.dates import parse_date
from censal.vocabulary.methods import Method, choose_method, choose_methods
from censal_service.analyses.declaration import Request
from censal_service.analyses.schemas import SHARED_AS, Schema, method_schema
from censal_service.analyses.table_input import TableInput, TableOf

MAX_METHODS = 100
MAX_DATES = 5_000

Date = Annotated[
    str,
    BeforeValidator(parse_date),
    WithJsonSchema({"type": ["string", "integer"], "examples": ["2030-07-01", 2030]}),
]
Dates = Annotated[list[Date], Field(min_length=1, max_length=MAX_DATES)]
Round = Annotated[StrictBool, Field(description="Give whole persons that still add up.")]
Radix = Annotated[float, Field(ge=1e-6, le=1e12, strict=True)]
SexRatio = Annotated[
    float, Field(ge=0.5, le=2, strict=True, description="Boys born for each girl.")
]
SizeClasses = Annotated[
    Sequence[Annotated[int, Field(gt=0, le=10**12)]],
    Field(max_length=50, description="The populations at which each new class of size starts."),
]
Controls = Annotated[TableInput, TableOf(CONTROLS)]
Nesting = Annotated[TableInput, TableOf(HIERARCHY)]


def _one_fault_for_launches(given: Any) -> Any:
    """A union would report a fault for each of its branches."""
    if isinstance(given, list):
        return TypeAdapter(Dates).validate_python(given)
    if given not in ("last", "all"):
        raise ValueError("Use last, all, or a list of dates.")
    return given


Launches = Annotated[Literal["last", "all"] | Dates, BeforeValidator(_one_fault_for_launches)]


class BacktestRequest(Request):
    """The fields that every backtest shares."""

    launches: Launches = "last"
    """Hide the `last` census, launch from `all` censuses in turn, or launch from these dates."""
    targets: Targets = "next"
    """Score each launch on the `next` census, on the `last`, or on `all` later ones."""
    size_classes: SizeClasses = DEFAULT_SIZE_CLASSES


@dataclass(frozen=True)
class MethodOf:
    """Declares a field that takes one method: `Annotated[MethodSpec, MethodOf(METHODS)]`.

    The value becomes an object with every option filled in, as the run will keep it.
    """

    catalogue: Sequence[Method]

    def __get_pydantic_core_schema__(self, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read)

    def __get_pydantic_json_schema__(self, *_: Any) -> Schema:
        return self.schema()

    def read(self, given: Any) -> Any:
        return choose_method(given, self.catalogue, "").spec()

    def schema(self) -> Schema:
        names = {"type": "string", "enum": [method.name for method in self.catalogue]}
        return {SHARED_AS: "method", "anyOf": [names, *map(method_schema, self.catalogue)]}


class MethodsOf(MethodOf):
    """Declares a list of methods: `Annotated[Sequence[MethodSpec], MethodsOf(METHODS)]`."""

    def read(self, given: Any) -> Any:
        if not isinstance(given, list | tuple) or len(given) > MAX_METHODS:
            raise ValueError(f"Give a list of up to {MAX_METHODS} methods.")
        return [choice.spec() for choice in choose_methods(given, self.catalogue, "")]

    def schema(self) -> Schema:
        return {"type": "array", "items": super().schema(), "minItems": 1, "maxItems": MAX_METHODS}

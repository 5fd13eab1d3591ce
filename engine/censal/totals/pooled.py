"""What was learnt from other countries' censuses, and its form as text."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from censal.totals.auto.learning import Weights
from censal.totals.intervals.spread import Spread

# Stands for any method whose own errors were not measured.
TYPICAL_METHOD = "linear_exponential"


@dataclass(frozen=True)
class PooledModel:
    """The weights of `auto` and each method's errors, with the panels that they come from."""

    panels: tuple[str, ...]
    weights: Weights
    controlled: Mapping[str, Spread]  # by method, when the parent's total is known
    uncontrolled: Mapping[str, Spread]

    def spread(self, method: str, controlled: bool) -> Spread:
        spreads = self.controlled if controlled else self.uncontrolled
        return spreads[method if method in spreads else TYPICAL_METHOD]

    def to_json(self) -> str:
        return to_text(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "PooledModel":
        document = json.loads(text)
        controlled, uncontrolled = (
            {
                method: Spread(spread["weights"], np.array(spread["multiples"]))
                for method, spread in document[case].items()
            }
            for case in ("controlled", "uncontrolled")
        )
        return cls(tuple(document["panels"]), document["weights"], controlled, uncontrolled)


def to_text(document: Mapping[str, object]) -> str:
    """JSON with five significant digits, so that a refit on another machine gives the same."""
    text = json.dumps(document, default=np.ndarray.tolist)
    rounded = json.loads(text, parse_float=lambda number: float(f"{float(number):.5g}"))
    return json.dumps(rounded, indent=1) + "\n"


@cache
def shipped_model() -> PooledModel:
    return PooledModel.from_json(files("censal.totals").joinpath("pooled.json").read_text("utf-8"))

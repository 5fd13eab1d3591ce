"""What the forecast learnt from other countries, and its form as text."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib.resources import files

import numpy as np

from censal.numerics.arrays import Floats
from censal.totals import pooled
from censal.totals.auto.learning import Weights
from censal.totals.intervals.spread import Spread


@dataclass(frozen=True)
class ForecastModel:
    panels: tuple[str, ...]
    weights: Weights  # by signal
    mortality: Floats  # the weights of a pyramid's terms in its life expectancy
    # The errors of an area's `share` of its parent, and of a `parent`; of an area's `ages` beside
    # its parent's, and of the `parent_ages` themselves.
    spreads: Mapping[str, Spread]
    trend: pooled.PooledModel = field(default_factory=pooled.shipped_model)

    def to_json(self) -> str:
        """Without `trend`, which is the model of `auto` and ships apart."""
        spreads = {name: asdict(spread) for name, spread in self.spreads.items()}
        return pooled.to_text(
            {
                "panels": self.panels,
                "weights": self.weights,
                "mortality": self.mortality,
                "spreads": spreads,
            }
        )

    @classmethod
    def from_json(cls, text: str) -> "ForecastModel":
        document = json.loads(text)
        spreads = {
            name: Spread(spread["weights"], np.array(spread["multiples"]))
            for name, spread in document["spreads"].items()
        }
        mortality = np.array(document["mortality"])
        return cls(tuple(document["panels"]), document["weights"], mortality, spreads)


@cache
def shipped_model() -> ForecastModel:
    return ForecastModel.from_json(files(__package__).joinpath("learned.json").read_text("utf-8"))

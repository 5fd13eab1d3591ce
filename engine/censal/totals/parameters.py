"""The table of each area's fitted constants."""

from collections.abc import Sequence

import numpy as np

from censal.constraints.counted import Counted
from censal.tabular.frames import Columns
from censal.tabular.labels import coded, take_labels
from censal.totals.paths import FALLBACKS, Fit


def parameters_columns(
    counted: Counted, labels: Sequence[str], fits: Sequence[Sequence[Fit]]
) -> Columns:
    """A row for each finite constant in `fits`, which holds a list for each method."""
    names: dict[str, int] = {}
    keys, numbers = [], []
    for method, method_fits in enumerate(fits):
        for fit in method_fits:
            start, end = np.searchsorted(counted.times, np.array([fit.start, fit.end]) - 1e-6)
            for name, values in fit.parameters.items():
                parameter = names.setdefault(name, len(names))
                key = np.broadcast_arrays(fit.areas, method, end, start, fit.fallback, parameter)
                keys.append(np.array(key, dtype=np.int32))
                numbers.append(values)
    key_rows, values = np.hstack(keys), np.concatenate(numbers)
    order = np.lexsort(key_rows[::-1])
    order = order[np.isfinite(values)[order]]
    # One curve may serve both the last interval and the future; it is listed once.
    order = order[np.diff(key_rows.take(order, axis=1), prepend=np.int32(-2)).any(axis=0)]
    area, method_codes, end, start, fallback, parameter_codes = key_rows.take(order, axis=1)
    columns: Columns = {
        "method": coded(method_codes, labels),
        "base_start": coded(start, counted.dates),
        "base_end": coded(end, counted.dates),
        "parameter": coded(parameter_codes, names),
        "value": values[order],
        "fallback": coded(fallback, FALLBACKS),
    }
    named = len(counted.tree.area_labels.categories) > 0
    return {"area": take_labels(counted.tree.area_labels, area), **columns} if named else columns

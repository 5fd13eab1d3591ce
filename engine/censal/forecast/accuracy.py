"""How wrong the forecast would have been from a request's own earlier censuses."""

import pandas as pd

from censal.forecast.course import Forecaster
from censal.tabular.scores import DEFAULT_SIZE_CLASSES, Scores, size_classes_of, with_errors


def own_accuracy(forecaster: Forecaster, is_controlled: bool) -> pd.DataFrame | None:
    """From each rehearsal that had a trend, with weights learnt from what was then known.

    If the request `is_controlled`, each parent's true total is taken to have been known.
    """
    frames = []
    for each in forecaster.rehearsals:
        draft, trial = each.draft, each.trial
        if not draft.siblings.history.has_trend.any():
            continue
        *_, people = Forecaster(draft, forecaster.past, trial.at).stages.values()
        cases = {
            "method": "forecast",
            "size_class": size_classes_of(trial.known.latest[trial.row], DEFAULT_SIZE_CLASSES),
            "horizon": trial.years.round().astype(int),
            "projected": each.controlled(people) if is_controlled else each.of_cases(people),
            "observed": trial.observed,
        }
        frames.append(pd.DataFrame(cases))
    if not frames:
        return None
    errors = with_errors(pd.concat(frames, ignore_index=True))
    return Scores(errors, []).summary("size_class", "horizon")

"""The sentences of a report that say how far to trust its answer."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from heliogrid.analysis import advice
from heliogrid.calibration.pairing import Pairs
from heliogrid.io.results.fit import Fit, held_out_score

_MJ = "MJ m⁻² d⁻¹"
_NOT_MEASURED = (
    "These are estimates from weather, not measurements. A single day is much less certain than the mean of "
    "a month, but a bias of the place does not average out."
)
_MATCHED = (
    "The long-term mean of each month is that of the climatology, so it shares any bias of that. No daily "
    "measurement was used, and the error of a single day is not known here."
)
_COUNTED = {
    "missing": "have no estimate",
    "clipped": "were cut to what is physically possible",
    "extrapolated": "lie outside the conditions that the model was trained on",
    "fallback": "were estimated without an optional input",
}


def _typical_error(attrs: Mapping[str, Any], counts: Mapping[str, int | None]) -> list[str]:
    step = "monthly" if attrs.get("frequency") == "mon" else "daily"
    error = advice.look_up_typical_error(attrs["model"], step, counts)
    if error is None:
        return []
    return [
        f"With its default coefficient and such inputs, {attrs['model']} missed {step} values at stations "
        f"and grid cells round the world by {error:.1f} {_MJ} (RMSE) on average."
    ]


def _of_merge(scores: Mapping[str, Any]) -> list[str]:
    if not scores["steps"]:
        return ["No station measured in this period, so the merge corrected nothing."]
    if scores["rmse"] is None:
        return ["The stations are too few or too far apart to test the merge by leaving each out."]
    sentences = [
        f"With each of the {scores['stations']:,} stations left out in turn, the merged estimate missed its "
        f"measurements by {scores['rmse']:.2f} {_MJ} (RMSE), and the model alone by "
        f"{scores['model_rmse']:.2f}. Far from the stations, and on days without any, expect the second."
    ]
    return sentences + [f"The station {name} is {fault}." for name, fault in scores["odd"].items()]


def _of_model(attrs: Mapping[str, Any], counts: Mapping[str, int | None], fit: Fit | None) -> list[str]:
    if "merge_scores" in attrs:
        return _of_merge(json.loads(attrs["merge_scores"]))
    if fit is not None and fit.matches_climatology:
        return [_MATCHED]
    if fit is not None and np.isfinite((score := held_out_score(fit)).rmse):
        return [
            f"With {fit.held_out} held out, the calibration missed {fit.step} measurements "
            f"by {score.rmse:.2f} {_MJ} (RMSE). Expect more far from where it was fitted."
        ]
    if "calibration" in attrs or "merged" in attrs:
        return []
    return [
        *_typical_error(attrs, counts),
        f"{attrs['model']} was not calibrated here. To learn its error at your own stations, run heliogrid "
        "evaluate; to lower it, run heliogrid calibrate or add --merge.",
    ]


def judge_estimate(attrs: Mapping[str, Any], counts: Mapping[str, int | None], fit: Fit | None) -> list[str]:
    """Say how far to trust an estimate."""
    sentences = [_NOT_MEASURED, *_of_model(attrs, counts, fit)]
    for name, what in _COUNTED.items():
        if counts.get(name):
            sentences.append(f"{counts[name]:,} of {counts['total']:,} values {what}.")
    return sentences


def judge_summary(source: Mapping[str, Any], summary: Mapping[str, Any]) -> list[str]:
    """Say how far to trust a summary.

    `source` and `summary` are the attributes of the daily radiation and of its summary.
    """
    sentences = ["The summary is as good as the radiation that it was made from."]
    if source.get("model"):
        sentences = [_NOT_MEASURED, *_of_model(source, {}, None)]
    if "summary_rule" in summary:
        sentences.append(f"A value is {summary['summary_rule']}.")
    return sentences


def judge_calibration(fit: Fit) -> list[str]:
    """Say how far to trust a calibration."""
    if fit.matches_climatology:
        return [_MATCHED, f"The model's own means are those of {fit.period}."]
    score = held_out_score(fit)
    if not np.isfinite(score.rmse):
        return ["The record is too short to hold any of it out, so nothing is known of this fit's error."]
    sentences = [f"The scores are on values that the fit did not see: {fit.held_out} were held out in turn."]
    if score.uncalibrated is not None and score.rmse < score.uncalibrated:
        gain = 1 - score.rmse / score.uncalibrated
        sentences.append(f"The error is {gain:.0%} lower than that of {score.baseline} on the same values.")
    elif score.uncalibrated is not None:
        sentences.append(f"The fit is no better than {score.baseline} as it is, so there is no need for it.")
    sentences.append(f"It was fitted on {fit.period}. In another climate, expect a larger error.")
    return sentences


def judge_scores(best: pd.Series, pairs: Pairs) -> list[str]:
    """Say what the scores do and do not show.

    `best` is the row of the model with the lowest RMSE.
    """
    direction = "high" if best["mbe"] > 0 else "low"
    bias = f"On average {best['model']} is {abs(best['mbe_pct']):.1f} % too {direction}"
    clear = "Calibration can remove that." if best["t"] > best["t_critical"] else "That may be chance."
    return [
        f"Every model is scored on the same {best['n']:,} values, from {pairs.time.period()}. Measurements "
        "that fail screening are left out.",
        f"{bias}. {clear}",
        "A calibration that was fitted on these very measurements scores better here than it will elsewhere.",
    ]

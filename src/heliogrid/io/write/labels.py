"""Words for the steps of a result: its dates, or whatever took their place when it was reduced."""

import numpy as np
import xarray as xr

from heliogrid.core.time_axis import DAY, HOUR
from heliogrid.decode.time.parse import find_time_axis


def has_dates(dataset: xr.Dataset) -> bool:
    """Tell whether `time` is a dimension with a coordinate."""
    return "time" in dataset.dims and "time" in dataset.coords


def _time_labels(dataset: xr.Dataset) -> list[str]:
    time = find_time_axis(dataset)
    dates = time.labels()
    within_days = len(set(dates)) < len(np.unique(time.seconds))
    if not within_days and not str(dataset.attrs.get("frequency")).endswith("hr"):
        return dates
    hours, seconds = np.divmod(time.seconds % DAY, HOUR)
    return [
        f"{date}T{hour:02d}:{second // 60:02d}"
        for date, hour, second in zip(dates, hours, seconds, strict=True)
    ]


def step_labels(dataset: xr.Dataset, dim: str) -> list[str]:
    """Make a label for each step along a dimension: 2020-01-31, 2020-01-31T10:30, or the
    coordinate's value.
    """
    if dim == "time" and has_dates(dataset):
        return _time_labels(dataset)
    return [
        f"{value:g}" if isinstance(value, float) else str(value) for value in dataset[dim].values.tolist()
    ]


def band_labels(dataset: xr.Dataset, dim: str) -> list[str]:
    """Label as `step_labels` does, but say what anything else than a date is: year 2020, azimuth 90."""
    labels = step_labels(dataset, dim)
    if dim == "time" and has_dates(dataset):
        return labels
    return [f"{dim} {label.zfill(2) if dim == 'month' else label}" for label in labels]

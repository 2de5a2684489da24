"""Statistics by month, against pandas."""

import dask.array
import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from made import close

from heliogrid.core.periods import monthly_mean
from heliogrid.core.time_axis import TimeAxis


@given(st.integers(0, 99), st.sampled_from([None, 7, 45]))
def test_a_monthly_mean_needs_four_days_in_five(seed, chunk):
    random = np.random.default_rng(seed)
    dates = pd.date_range("2019-12-10", "2020-05-31").delete(random.integers(1, 170, 8))
    values = random.uniform(0, 30, (len(dates), 3)).astype("f4")
    values[random.random(values.shape) < [0, 0.1, 0.2]] = np.nan
    values[40, 0] = -9999
    months = pd.DataFrame(values, dates).where(values > -99).resample("MS")
    enough = months.count().ge(0.8 * months.count().index.days_in_month, axis=0)
    time = TimeAxis(dates.to_numpy("M8[s]").astype(np.int64))
    means = monthly_mean(dask.array.from_array(values, chunk) if chunk else values, time, "tmax")
    close(means.values, months.mean().where(enough))

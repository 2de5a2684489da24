"""`inspect`."""

from typing import Any

import pandas as pd
import xarray as xr

from heliogrid.analysis.inspection import inspect_files, inspect_weather
from heliogrid.decode.reading import make_reading
from heliogrid.io.inputs import find_inputs
from heliogrid.io.reading import Inputs, read_as_weather


def inspect(inputs: Inputs, **reading: Any) -> dict[str, Any]:
    """Find out what the inputs hold and what could go wrong, from their headers and a sample of values.

    Parameters
    ----------
    inputs
        Paths, globs or folders; or a Dataset or DataFrame.
    **reading
        As for `open_weather`.

    Returns
    -------
    dict
        What `heliogrid inspect --json` prints. `roles` gives each role's unit and where it was read from.
        `grid`, `period`, `calendar` and `gaps` describe the data, `models` names those that can run, and
        `concerns` lists what would stop a run or draw a warning. `account` has an entry for each file, sheet,
        variable, column and station, with the `roles` that it is `used` for or the `reason` why it is not.

    Examples
    --------
    >>> concerns = heliogrid.inspect("weather.nc")["concerns"]
    """
    how = make_reading(**reading)
    if isinstance(inputs, xr.Dataset | xr.DataArray | pd.DataFrame):
        return inspect_weather(lambda: read_as_weather(inputs, how))
    return inspect_files(find_inputs(inputs, how), how)

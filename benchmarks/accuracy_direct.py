"""Annual direct normal irradiation from the daily global totals of the typical-year files that pvlib ships.

python -m benchmarks.accuracy_direct
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import xarray as xr

import heliogrid

FOLDER = Path(pvlib.__file__).parent / "data"
READERS = {
    "723170TYA.CSV": pvlib.iotools.read_tmy3,
    "703165TY.csv": pvlib.iotools.read_tmy3,
    "12839.tm2": pvlib.iotools.read_tmy2,
}


def typical_years():
    rows = {}
    for name, reader in READERS.items():
        hours, place = reader(str(FOLDER / name))
        hours = hours.rename(columns=str.lower)
        days = hours.ghi.to_numpy().reshape(365, 24).sum(1) * 0.0036
        # A regression of Rs on a stand-in hands the measured totals through unchanged.
        weather = xr.Dataset(
            {"wind": ("time", days)}, {"time": pd.date_range("2001", periods=365), "lat": place["latitude"]}
        )
        result = heliogrid.estimate(
            weather, "regression", {"intercept": 0, "wind": 1}, extras="dni", elevation=place["altitude"]
        )
        rows[str(place.get("Name", place.get("City"))).strip('"').title()] = (
            hours.dni.sum() / 1000,
            np.sum(result.dni.values) / 3.6,
        )
    found = pd.DataFrame.from_dict(rows, "index", columns=["file, kWh m-2", "heliogrid"])
    return found.assign(**{"error %": 100 * (found["heliogrid"] / found["file, kWh m-2"] - 1)})


if __name__ == "__main__":
    print(typical_years().round(1))

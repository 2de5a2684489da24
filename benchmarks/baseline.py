"""What a competent user writes today: python baseline.py OUT LEVEL INPUT...

Ra on (time, lat) only, float32 arithmetic, dask threads. Hourly input is resampled to UTC days first.
"""

import sys

import numpy as np
import xarray as xr


def extraterrestrial(day, lat):
    """FAO-56 equation 21, for NumPy or xarray arguments."""
    phi, angle = np.radians(lat), 2 * np.pi * day / 365
    declination = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos((-np.tan(declination) * np.tan(phi)).clip(-1, 1))
    height = sunset * np.sin(declination) * np.sin(phi) + np.cos(declination) * np.cos(phi) * np.sin(sunset)
    return (1440 / np.pi * 0.0820 * (1 + 0.033 * np.cos(angle)) * height).astype("f4")


def main(output, level, *inputs):
    with xr.open_dataset(inputs[0], engine="netcdf4") as first:
        hourly = "t2m" in first
    data = xr.open_mfdataset(inputs, chunks={"time": 16 * 24 if hourly else 16}, engine="netcdf4")
    if hourly:
        days = data.t2m.astype("f4").resample(time="1D")
        spread = days.max() - days.min()
    else:
        spread = data.tasmax - data.tasmin
    rs = (np.sqrt(spread) * (np.float32(0.16) * extraterrestrial(spread.time.dt.dayofyear, data.lat))).rename(
        "rs"
    )
    if output.endswith(".tif"):
        import threading

        import rioxarray  # noqa: F401

        raster = rs.rio.set_spatial_dims("lon", "lat").rio.write_crs(4326)
        packing = {"compress": "deflate", "zlevel": int(level), "predictor": 3, "interleave": "band"}
        raster.rio.to_raster(output, lock=threading.Lock(), bigtiff="if_safer", **packing)
    else:
        packing = {"zlib": True, "complevel": int(level), "shuffle": True, "chunksizes": (1, *rs.shape[1:])}
        rs.to_netcdf(output, encoding={"rs": packing if int(level) else {}})


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Lays out the files of the demo."""

from pathlib import Path
from typing import NamedTuple

import heliogrid
from heliogrid.command_support import demo_data
from heliogrid.io.write.publishing import check_target, publish_bytes


class DemoFiles(NamedTuple):
    """The paths of the demo."""

    weather: str
    netcdf: str
    geotiff: str
    picture: str
    for_tutorial: list[str]  # names within the folder


def write_demo_inputs(folder: str, overwrite: bool) -> DemoFiles:
    """Check every name that the demo needs, then write its synthetic inputs.

    An earlier demo is replaced without asking.
    """
    island = demo_data.synthetic_island()
    further = {
        "stations.csv": demo_data.stations_csv(island).encode(),
        "fields.csv": demo_data.fields_csv().encode(),
        "districts.geojson": demo_data.districts_geojson().encode(),
        "valley.tif": demo_data.valley_geotiff(),
    }
    weather, netcdf, geotiff, picture = (
        str(Path(folder, name)) for name in ("synthetic_weather.nc", "rs.nc", "rs.tif", "rs.png")
    )
    is_repeat = demo_data.made_by_demo(netcdf)
    for path in (weather, netcdf, geotiff, picture):
        check_target(path, overwrite or is_repeat)
    for name, content in further.items():  # a user's own stations.csv may lie beside an earlier demo
        file = Path(folder, name)
        check_target(str(file), overwrite or (file.is_file() and file.read_bytes() == content))

    heliogrid.write(island.weather, weather, overwrite=True)
    for name, content in further.items():
        publish_bytes(str(Path(folder, name)), content, overwrite=True)
    return DemoFiles(weather, netcdf, geotiff, picture, list(further))

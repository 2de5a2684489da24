"""The command demo."""

from pathlib import Path
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any
import json
from typer import Argument, Option
import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.options import declared, parse_pairs, parse_point, require_output
from heliogrid.cli.summaries import report_estimate, report_surface
from heliogrid.errors import InputError, listing
from heliogrid.messages import marked_text
from heliogrid.options import ComputeOptions, MethodOptions, ReadOptions, WriteOptions, as_keywords


def demo(
    *,
    folder: Annotated[str, Argument(help="Where the files go.", metavar="[DIR]")] = "heliogrid-demo",
    overwrite: o.Overwrite = False,
    console: Console,
) -> None:
    """Make a small synthetic region and run the real pipeline on it.

    It also makes the stations, districts, fields and elevation model that the tutorial uses.
    """
    from heliogrid.cli import demo_data as made
    from heliogrid.io.write.publishing import check_target
    from heliogrid.report.style import image_of

    island = made.synthetic_island()
    further = {
        "stations.csv": made.stations_csv(island).encode(),
        "fields.csv": made.fields_csv().encode(),
        "districts.geojson": made.districts_geojson().encode(),
        "valley.tif": made.valley_geotiff(),
    }
    weather, netcdf, geotiff, picture = (
        str(Path(folder, name)) for name in ("synthetic_weather.nc", "rs.nc", "rs.tif", "rs.png")
    )
    is_repeat = made.made_by_demo(netcdf)
    for path in (weather, netcdf, geotiff, picture):
        check_target(path, overwrite or is_repeat)
    for name, content in further.items():  # a user's own stations.csv may lie beside an earlier demo
        file = Path(folder, name)
        check_target(str(file), overwrite or (file.is_file() and file.read_bytes() == content))

    heliogrid.write(island.weather, weather, overwrite=True)
    for name, content in further.items():
        common.store_bytes(str(Path(folder, name)), content, overwrite=True)
    result = heliogrid.estimate(heliogrid.open_weather(weather)).assign_attrs(comment=made.SYNTHETIC)
    counts = console.write(result, netcdf, WriteOptions(overwrite=True))
    console.write(result, geotiff, WriteOptions(overwrite=True))
    common.store_bytes(picture, image_of(heliogrid.plot(netcdf)), overwrite=True)
    written = f"{netcdf}, {geotiff}, {picture}"
    facts = run_summary.as_facts(result, written, counts)
    facts.pop("next", None)
    facts["also"] = f"{', '.join(further)}, for the tutorial"
    facts["next"] = "heliogrid estimate YOUR_FILES -o rs.nc"
    console.say(
        run_summary.as_json(result, written, counts), {"input": f"{weather}: {made.SYNTHETIC}", **facts}
    )

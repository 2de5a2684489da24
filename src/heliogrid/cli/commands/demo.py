"""The command demo."""

from typing import Annotated

from typer import Argument

import heliogrid
from heliogrid.cli import options as o
from heliogrid.cli.console import Console
from heliogrid.cli.summaries import summarize_estimate
from heliogrid.options import WriteOptions


def demo(
    *,
    folder: Annotated[str, Argument(help="Where the files go.", metavar="[DIR]")] = "heliogrid-demo",
    overwrite: o.Overwrite = False,
    console: Console,
) -> None:
    """Make a small synthetic region and run the real pipeline on it.

    It also makes the stations, districts, fields and elevation model that the tutorial uses.
    """
    from heliogrid.command_support.demo import write_demo_inputs
    from heliogrid.command_support.demo_data import SYNTHETIC
    from heliogrid.command_support.outputs import write_figure

    files = write_demo_inputs(folder, overwrite)
    result = heliogrid.estimate(heliogrid.open_weather(files.weather)).assign_attrs(comment=SYNTHETIC)
    counts = console.write(result, files.netcdf, WriteOptions(overwrite=True))
    console.write(result, files.geotiff, WriteOptions(overwrite=True))
    write_figure(heliogrid.plot(files.netcdf), files.picture, overwrite=True)
    for_json, lines = summarize_estimate(result, f"{files.netcdf}, {files.geotiff}, {files.picture}", counts)
    lines.pop("next", None)
    lines["also"] = f"{', '.join(files.for_tutorial)}, for the tutorial"
    lines["next"] = "heliogrid estimate YOUR_FILES -o rs.nc"
    console.print_summary(for_json, {"input": f"{files.weather}: {SYNTHETIC}", **lines})

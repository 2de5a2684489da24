"""The weather files of crop and water models. Each format turns complete records into texts by file name."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from heliogrid.crop_models import apsim, cabo, dssat, swatplus
from heliogrid.crop_models.record import PlaceRecord, WeatherFile


class CropModelFormat(NamedTuple):
    model: str  # as its users write it
    files_of: Callable[[Sequence[PlaceRecord]], list[WeatherFile]]
    needs_rain: bool = True


FORMATS = {
    "dssat": CropModelFormat("DSSAT", dssat.make_files),
    "apsim": CropModelFormat("APSIM", apsim.make_files),
    "cabo": CropModelFormat("CABO", cabo.make_files),
    # Its rain has files of its own.
    "swatplus": CropModelFormat("SWAT+", swatplus.make_files, needs_rain=False),
}

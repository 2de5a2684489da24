"""The weather files of crop and water models. Each format turns complete records into texts by file name."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from heliogrid.crop_models import apsim, cabo, dssat, swatplus
from heliogrid.crop_models.record import Record, WeatherFile


class Format(NamedTuple):
    model: str  # as its users write it
    files_of: Callable[[Sequence[Record]], list[WeatherFile]]
    needs_rain: bool = True


FORMATS = {
    "dssat": Format("DSSAT", dssat.files_of),
    "apsim": Format("APSIM", apsim.files_of),
    "cabo": Format("CABO", cabo.files_of),
    "swatplus": Format("SWAT+", swatplus.files_of, needs_rain=False),  # its rain has files of its own
}

"""The India Meteorological Department's yearly .GRD files: bare float32, known by their size."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from heliogrid.io.files import InputFile
from heliogrid.io.grids.contents import GridContents, StoredVariable
from heliogrid.io.grids.fast.contiguous import Contiguous, read_contiguous
from heliogrid.io.lazy import ArrayBox, BoxReader

_STORED_TYPE = np.dtype("<f4")


class ImdLayout(NamedTuple):
    rows: int
    columns: int
    south: float
    west: float
    step: float
    missing: float
    units: str

    def days_in(self, path: Path) -> float:
        return path.stat().st_size / (_STORED_TYPE.itemsize * self.rows * self.columns)


_TEMPERATURE = ImdLayout(rows=31, columns=31, south=7.5, west=67.5, step=1.0, missing=99.9, units="degC")
_RAIN = ImdLayout(rows=129, columns=135, south=6.5, west=66.5, step=0.25, missing=-999.0, units="mm")


def recognise_layout(path: Path) -> ImdLayout | None:
    """Recognise which of IMD's grids a file holds, if any."""
    if path.suffix.lower() != ".grd":
        return None
    return next((layout for layout in (_TEMPERATURE, _RAIN) if layout.days_in(path) in (365, 366)), None)


class _Days(BoxReader):
    def __init__(self, file: InputFile, shape: tuple[int, ...]) -> None:
        self.path, self.file, self.shape, self.dtype = file.path, file.name, shape, _STORED_TYPE

    def read_box(self, box: ArrayBox) -> np.ndarray:
        return read_contiguous(self.path, Contiguous(self.dtype, self.shape, offset=0), box)


def read_contents(file: InputFile) -> list[GridContents]:
    """Read the file's maps. They have no dates and no role: its name has to give both."""
    layout = recognise_layout(Path(file.path))
    assert layout is not None
    values = _Days(file, (int(layout.days_in(Path(file.path))), layout.rows, layout.columns))
    attrs = {"units": layout.units, "_FillValue": np.float32(layout.missing)}
    variables = {
        "values": StoredVariable(("band", "lat", "lon"), values, attrs),
        "lat": StoredVariable(("lat",), layout.south + layout.step * np.arange(layout.rows), {}),
        "lon": StoredVariable(("lon",), layout.west + layout.step * np.arange(layout.columns), {}),
    }
    return [GridContents(variables)]

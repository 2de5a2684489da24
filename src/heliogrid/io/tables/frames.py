"""Tables whose columns have types already: a DataFrame, or a Parquet file."""

from pathlib import Path

import pandas as pd

from heliogrid.errors import require
from heliogrid.io.files import InputFile
from heliogrid.io.lazy import file_damaged_error
from heliogrid.io.tables.cells import Cells, no_rows_error

FIRST_ROW = 2  # rows are numbered as the lines of a CSV with one header line


def make_cells_from_frame(frame: pd.DataFrame, name: str) -> Cells:
    """Turn a DataFrame into cells.

    An index counts as columns if it is named or holds dates. A second level of headings holds units.
    """
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.reset_index(allow_duplicates=True)
    levels = [
        [str(text).strip() for text in frame.columns.get_level_values(at)]
        for at in range(frame.columns.nlevels)
    ]
    body = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(FIRST_ROW, FIRST_ROW + len(frame)))
    is_empty = body.isna().all(axis=1)
    if is_empty.all():
        raise no_rows_error(name)
    body = body[~is_empty] if is_empty.any() else body
    return Cells(name, levels[0], body, units=levels[1] if len(levels) > 1 else [])


def read_parquet(file: InputFile) -> Cells:
    """Read a Parquet file as cells."""
    pyarrow = require("pyarrow", "parquet", "Reading Parquet")
    parquet = require("pyarrow.parquet", "parquet", "Reading Parquet")
    with Path(file.path).open("rb") as raw:
        try:
            table = parquet.ParquetFile(raw).read()
            frame = table.to_pandas(strings_to_categorical=True, date_as_object=False, self_destruct=True)
        except (pyarrow.ArrowException, OSError) as error:
            raise file_damaged_error(file.name, error) from error
    return make_cells_from_frame(frame, file.name)

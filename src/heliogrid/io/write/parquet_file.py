"""Tables as Parquet, with true dates, and with the result's attributes as the file's metadata."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from heliogrid.errors import require

if TYPE_CHECKING:
    import pyarrow


def import_pyarrow() -> ModuleType:
    """Import pyarrow, or say which extra brings it."""
    return require("pyarrow", "parquet", "Writing Parquet")


def _array(values: pd.Series, real_dates: bool) -> "pyarrow.Array":
    if values.dtype != "category":
        return import_pyarrow().array(values, from_pandas=True)
    texts = values.cat.categories.tolist()
    if values.name == "date" and real_dates:
        distinct = import_pyarrow().array(np.array(texts, "M8[D]"))
    elif values.name == "time" and real_dates:
        distinct = import_pyarrow().array(pd.to_datetime(texts, utc=True))
    else:
        distinct = import_pyarrow().array(texts)
    return distinct.take(values.cat.codes.to_numpy())


def write_parquet(
    parts: Sequence[pd.DataFrame], path: str, attrs: Mapping[str, object], real_dates: bool, compress: int
) -> None:
    """Write the rows of all the parts as one Parquet file.

    Without `real_dates` they stay text, since Parquet has no 30 February.
    """
    metadata = {key: str(value).encode(errors="replace") for key, value in attrs.items()}
    tables = [
        import_pyarrow().table({name: _array(part[name], real_dates) for name in part}, metadata=metadata)
        for part in parts
    ]
    parquet = require("pyarrow.parquet", "parquet", "Writing Parquet")
    with Path(path).open("wb") as file:
        parquet.write_table(
            import_pyarrow().concat_tables(tables), file, compression="zstd" if compress else "none"
        )

"""From a file of any kind of table to its cells, by the reader that suits it."""

from heliogrid.io.files import InputFile
from heliogrid.io.tables.cells import Cells, check_size, read_text, split_cells
from heliogrid.io.tables.columnar import read_columns
from heliogrid.io.tables.formats.known import apply_format, split_by_signature
from heliogrid.io.tables.frames import read_parquet


def open_cells(file: InputFile, encoding: str | None = None) -> Cells:
    """Split a table of any kind into its columns."""
    check_size(file)
    if file.kind == "parquet":
        return apply_format(read_parquet(file))
    if clean := read_columns(file, encoding):
        return apply_format(clean)
    text = read_text(file, encoding=encoding)
    return split_by_signature(text) or apply_format(split_cells(text))

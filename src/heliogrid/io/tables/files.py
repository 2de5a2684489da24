"""From a file of any kind of table to its cells, by the reader that suits it."""

from heliogrid.io.files import InputFile
from heliogrid.io.tables.cells import Cells, check_size, read_text, split_cells, split_without_header
from heliogrid.io.tables.columnar import read_columns
from heliogrid.io.tables.formats.known import apply_format, split_by_signature
from heliogrid.io.tables.frames import read_parquet
from heliogrid.io.tables.layout import NoHeaderError


def open_cells(
    file: InputFile, encoding: str | None = None, sheet: str | None = None, by_number: bool = False
) -> Cells:
    """Split a table of any kind into its columns. If they are chosen `by_number`, it needs no header."""
    check_size(file)
    if file.kind == "parquet":
        return apply_format(read_parquet(file))
    if clean := read_columns(file, encoding):
        return apply_format(clean)
    text = read_text(file, encoding=encoding, sheet=sheet)
    try:
        return split_by_signature(text) or apply_format(split_cells(text))
    except NoHeaderError:
        if not by_number:
            raise
        return split_without_header(text)

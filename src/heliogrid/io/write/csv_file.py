"""Tables as CSV.

`csv_text` is pandas' own writer. `write_csv` gives the same text several times as fast for large tables, by
spelling a block of rows at once: each column becomes a matrix of bytes with a line for each row, padded with
zeros. The matrices are set side by side, and the zeros are dropped.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from heliogrid.io.tables.names import FORMULA_STARTS

_BLOCK_BYTES = 2**21
_WIDEST_NUMBER = 20
_PLAIN_SIZES = (1e-3, 1e6)  # of the float32 that are spelled here; the others may have an exponent
_MOST_DECIMALS = 11  # nine digits tell any two float32 apart


def as_text(value: object) -> object:
    """Spell a text cell.

    Text that a spreadsheet would run as a formula gets an apostrophe, which our own reader drops.
    """
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value


def csv_text(frame: pd.DataFrame) -> str:
    """Spell a small table as CSV."""
    safe = frame.rename(columns=as_text)
    for name in safe.columns[[kind.kind in "OUT" for kind in safe.dtypes]]:
        safe[name] = safe[name].map({text: as_text(text) for text in safe[name].unique()})
    return safe.to_csv(index=False, lineterminator="\n")


def _cell(value: object) -> str:
    text = str(as_text(value))
    return '"{}"'.format(text.replace('"', '""')) if any(mark in text for mark in ',"\r\n') else text


def _padded(values: Iterable[object]) -> np.ndarray:
    """Return a line of bytes for each value, and then an empty one for what is missing."""
    cells = np.array([*(_cell(value).encode(errors="replace") for value in values), b""])
    return cells.view(np.uint8).reshape(len(cells), -1)


def _fewest_decimals(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For float32 of at least 0: the fewest decimals that read back as the same value, and the digits."""
    exact = sizes.astype(np.float64)
    decimals = np.full(len(sizes), _MOST_DECIMALS, np.int8)
    for count in range(_MOST_DECIMALS - 1, 0, -1):
        decimals[(np.rint(exact * 10.0**count) / 10.0**count).astype(np.float32) == sizes] = count
    return decimals, np.rint(exact * (10.0 ** np.arange(_MOST_DECIMALS + 1))[decimals]).astype(np.uint32)


def _float32_lines(values: np.ndarray) -> np.ndarray:
    sizes = np.abs(values)
    is_plain = ((sizes >= _PLAIN_SIZES[0]) & (sizes < _PLAIN_SIZES[1])) | (sizes == 0)
    decimals, digits = _fewest_decimals(np.where(is_plain, sizes, 0))
    # From the right, each digit takes one slot, and the slot before it is for the decimal point.
    places = max(int(decimals.max()) + 1, len(str(digits.max())))
    slots = np.zeros((max(2 * places + 1, _WIDEST_NUMBER), len(values)), np.uint8)
    for place in range(places):
        is_written = (digits > 0) | (place <= decimals)
        higher = digits // 10
        slots[-1 - 2 * place] = (digits - higher * 10 + ord("0")).astype(np.uint8) * is_written
        slots[-2 - 2 * place] = (decimals == place + 1) * np.uint8(ord("."))
        digits = higher
    slots[0] = np.signbit(values) * np.uint8(ord("-"))
    lines = slots.T
    lines[~is_plain] = 0
    others = np.flatnonzero(~is_plain & ~np.isnan(values))
    spelled = _padded(values[others])[:-1]
    lines[others, : spelled.shape[1]] = spelled
    return lines


class _CsvColumn:
    """Spells any block of one column's rows. Anything but float32 is spelled once for each distinct value."""

    def __init__(self, values: pd.Series) -> None:
        self._numbers = values.to_numpy() if values.dtype == np.float32 else None
        self.width = _WIDEST_NUMBER
        if self._numbers is None:
            self._codes, distinct = pd.factorize(values)
            self._spelled = _padded(distinct)
            self.width = self._spelled.shape[1]

    def lines(self, rows: slice) -> np.ndarray:
        if self._numbers is None:
            return self._spelled.take(self._codes[rows], axis=0)
        return _float32_lines(self._numbers[rows])


def write_csv(parts: Sequence[pd.DataFrame], path: str) -> None:
    """Write the rows of all the parts, which have the same columns, under one header."""
    with Path(path).open("wb") as file:
        file.write(csv_text(parts[0].head(0)).encode())
        for part in parts:
            columns = [_CsvColumn(values) for _, values in part.items()]
            block = max(_BLOCK_BYTES // sum(column.width for column in columns), 1)
            for start in range(0, len(part), block):
                cells = [column.lines(slice(start, start + block)) for column in columns]
                comma = np.full((len(cells[0]), 1), ord(","), np.uint8)
                lines = np.hstack([piece for cell in cells for piece in (cell, comma)])
                lines[:, -1] = ord("\n")
                file.write(lines.tobytes().translate(None, b"\0"))

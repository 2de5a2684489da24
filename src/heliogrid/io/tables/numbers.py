"""Numbers as people write them: decimal commas, thousands marks, traces and words for missing."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from heliogrid.errors import InputError
from heliogrid.io.tables.cells import Cells

_MISSING = re.compile(
    r"[-–—?*/.x#\s]*|#?n/?a!?|nan|null|none|m|nd|missing|s/d|no data|-?inf|#\w+[!?]", re.IGNORECASE
)
_TRACE = re.compile(r"t|tr|trace|ip", re.IGNORECASE)
_NUMBER = re.compile(r"([-+]?[\d.,]*\d[.,]?(?:e[-+]?\d+)?)(?:°[cf]?|mm|%)?", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?")  # three decimals could be thousands
_DEGREES_AND_MINUTES = re.compile(
    r"(?P<sign>[-+]?)(?P<degrees>\d+)\s*[:°º]\s*(?P<minutes>\d+(?:\.\d+)?)\s*"
    r"(?:[:'′]\s*(?:(?P<seconds>\d+(?:\.\d+)?)\s*(?:\"|″|'')?)?)?\s*(?P<side>[NSEW]?)"
)


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
        text = "".join(str(unicodedata.digit(letter, letter)) for letter in text)
    text = re.sub(r"[\s'’\"=\u200b]", "", text)
    return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)  # an accountant's negatives


def _is_grouped(text: str, mark: str) -> bool:
    return re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+", text) is not None


def _marks_decimals(mark: str, other_mark: str, numbers: Iterable[str]) -> bool:
    return any(text.rfind(mark) > text.rfind(other_mark) and not _is_grouped(text, mark) for text in numbers)


def is_numeric(cells: Cells, column: int) -> bool:
    """Tell whether a column holds numbers already, as against text."""
    return cells.body[column].dtype.kind in "fiu"


def thousands_mark(cells: Cells, columns: Iterable[int]) -> str:
    """Find the mark that, in a number such as 1,234 or 1.234, is no decimal mark in these columns."""
    kinds = {column: cells.body[column].dtype.kind for column in columns}
    texts = {
        text for column, kind in kinds.items() if kind not in "fiu" for text in cells.coded(column).texts
    }
    if not any("," in text or "，" in text for text in texts):
        return ""
    numbers = sorted(text for text in map(_tidy, texts) if _NUMBER.fullmatch(text))
    decimal_points = "f" in kinds.values() or _marks_decimals(".", ",", numbers)
    decimal_commas = _marks_decimals(",", ".", numbers)
    if decimal_points != decimal_commas:
        return "," if decimal_points else "."
    unclear = next((text for text in numbers if _is_grouped(text, ",")), None)
    if unclear and (decimal_points or cells.separator == ","):
        raise InputError(
            f"In {cells.file}, the comma in '{unclear}' may mark decimals or thousands. Use decimal points."
        )
    return ""


def _angle(text: str) -> float | None:
    """Degrees from 52:06:00, 52°06'N or 52.1 N."""
    if match := _DEGREES_AND_MINUTES.fullmatch(text.strip()):
        size = int(match["degrees"]) + float(match["minutes"]) / 60 + float(match["seconds"] or 0) / 3600
        return -size if match["sign"] == "-" or match["side"] in ("S", "W") else size
    if match := re.fullmatch(r"(\d+(?:\.\d+)?)\s*°?\s*([NSEW])", text.strip()):
        return -float(match[1]) if match[2] in "SW" else float(match[1])
    return None


def parse_number(text: str, thousands: str = "") -> float | None:
    """Read a number. It gives NaN for a word that means missing, and None for any other text."""
    if _PLAIN_NUMBER.fullmatch(text):
        return float(text)
    number = _NUMBER.fullmatch(_tidy(text))
    if number is None:
        return np.nan if _MISSING.fullmatch(text.strip().strip("'\"")) else None
    digits = number[1]
    if "," in digits and "." in digits:
        digits = digits.replace(min(",.", key=digits.find), "")
    elif thousands and _is_grouped(digits, thousands):
        digits = digits.replace(thousands, "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        return None


def parse_column(
    cells: Cells, column: int, thousands: str = "", traces: bool = False, angles: bool = False
) -> np.ndarray:
    """Read a column as float64. Stray text is missing, with a note; a column that is mostly text is refused.

    With `traces`, T counts as 0. With `angles`, degrees may have minutes, seconds and a compass letter.
    """
    if is_numeric(cells, column):
        numbers = cells.body[column].to_numpy(np.float64, na_value=np.nan)
        infinite = np.isinf(numbers)
        return np.where(infinite, np.nan, numbers) if infinite.any() else numbers

    def value_of(text: str) -> float | None:
        if traces and _TRACE.fullmatch(text.strip()):
            return 0.0
        angle = _angle(text) if angles else None
        return parse_number(text, thousands) if angle is None else angle

    codes, texts = cells.coded(column)
    values = [value_of(text) for text in texts]
    stray = np.array([value is None for value in values])[codes]
    numbers = np.array(values, float)[codes]
    if stray.any():
        example = f"'{texts[codes[stray.argmax()]][:30]}' on line {cells.body.index[stray.argmax()]}"
        what = f"'{cells.headings[column]}' in {cells.name}"
        if stray.sum() > np.isfinite(numbers).sum():
            raise InputError(f"{what} holds text, such as {example}. Leave only numbers in it.")
        cells.provenance.leave_out(
            f"{stray.sum()} cells of {what} are not numbers and count as missing, such as {example}."
        )
    return numbers

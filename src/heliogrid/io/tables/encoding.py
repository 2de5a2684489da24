"""From the bytes of a table or a config to its text."""

import codecs
import re
from pathlib import Path

from heliogrid.errors import InputError
from heliogrid.io.tables.names import is_known_heading, strip_brackets
from heliogrid.messages import flag

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
# What spreadsheets save "CSV" in, outside UTF-8. Among rarer code pages a few names could be anything.
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("gb18030", "big5", "cp932", "cp949"),
)
_FOREIGN_WORD = re.compile(
    rb"[A-Za-z]*(?:[\x80-\xff][@-~]*)+"
)  # an Asian sign's second byte may be any of those
_SAMPLE_BYTES, _HEAD_BYTES = 1_000_000, 8000


def check_encoding(encoding: str) -> None:
    """Refuse a name that Python does not know as an encoding of text."""
    try:
        "".encode(encoding)
    except LookupError:
        raise InputError(
            f"{flag('--encoding', encoding)} is not known. Give a name such as utf-8, cp1252, cp1251 or gbk."
        ) from None


def marked_encoding(data: bytes) -> str | None:
    """Name UTF-16 or UTF-32, if a byte-order mark or a zero in every other byte says so."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _is_damaged_utf8(data: bytes) -> bool:
    """Tell whether the characters that are sound UTF-8 far outnumber the bytes that are not."""
    text = data[:_SAMPLE_BYTES].decode("utf-8", errors="replace")
    broken = text.count("\ufffd")
    return len(re.findall(r"[^\0-\x7f]", text)) - broken > 4 * broken


def _code_page_by_headings(data: bytes) -> str | None:
    """Return the one code page in which the first lines have the most headings that are known."""

    def count_known(code_page: str) -> int:
        cells = set(re.split(r'[,;\t"\r\n]', data[:_HEAD_BYTES].decode(code_page, errors="replace")))
        return sum(is_known_heading(cell) for cell in cells if not strip_brackets(cell).isascii())

    counts = {code_page: count_known(code_page) for code_page in _CODE_PAGES}
    best = [code_page for code_page, count in counts.items() if count == max(counts.values())]
    return best[0] if len(best) == 1 and counts[best[0]] > 1 else None


def _code_page(data: bytes) -> str:
    """Return the likeliest code page, judged by the words that are not ASCII: numbers say nothing of it."""
    from charset_normalizer import from_bytes

    words = list(dict.fromkeys(_FOREIGN_WORD.findall(data[:_SAMPLE_BYTES])))
    # Accents and degree signs stand alone or in pairs; other scripts fill whole words.
    has_other_script = any(re.search(rb"[\x80-\xff]{3}", word) for word in words)
    if has_other_script and (by_headings := _code_page_by_headings(data)):
        return by_headings
    candidates = from_bytes(b" ".join(words), cp_isolation=list(_CODE_PAGES), threshold=0.5)
    best = candidates.best()
    if best is None or not has_other_script:
        return _WESTERN
    return best.encoding


def decode_text(data: bytes, file: str, encoding: str | None = None) -> tuple[str, str | None]:
    """Give the text, and a note for the user if its encoding had to be guessed.

    `encoding` is the user's choice. A byte-order mark wins over it, since one run may read several files.
    """
    name = Path(file).name
    if encoding:
        check_encoding(encoding)
    known = "utf-8" if data.startswith(codecs.BOM_UTF8) and encoding else marked_encoding(data) or encoding
    try:
        return data.decode(known or "utf-8").removeprefix("\ufeff"), None
    except UnicodeError as error:
        if known:
            raise InputError(
                f"{file} is damaged, or is not in {known} ({error}). Give its true encoding with "
                f"{flag('--encoding')}."
            ) from error
    if _is_damaged_utf8(data):
        note = f"{name} is read as UTF-8, but has stray bytes, which are shown as \ufffd."
        return data.decode("utf-8-sig", errors="replace"), note
    guess = _code_page(data)
    return data.decode(guess, errors="replace"), f"{name} is not UTF-8, and is read as {guess}."

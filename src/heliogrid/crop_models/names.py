"""Users' station names, made safe for a file name or a header."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator

# Windows keeps these for devices, whatever the suffix.
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_CODE_LETTERS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_LONGEST = 40  # SWAT+ reads 50 characters, with the suffix


def _without_accents(text: str) -> str:
    return "".join(
        letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter)
    )


def plain_text(text: str) -> str:
    """Make one line of ASCII, without the signs by which the models find their sections."""
    return re.sub(r"[^ -~]|[@$!\[\]]", "?", " ".join(_without_accents(text).split()))


def _first_free(choices: Iterable[str], taken: set[str]) -> str:
    """Case does not tell file names apart on Windows and macOS."""
    free = next(
        choice for choice in choices if choice.lower() not in taken and not _DEVICES.fullmatch(choice)
    )
    taken.add(free.lower())
    return free


def file_stems(names: Iterable[str]) -> list[str]:
    """Make distinct stems of letters, digits and underscores."""
    stems: list[str] = []
    taken: set[str] = set()
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9]+", "_", _without_accents(name))[:_LONGEST].strip("_") or "station"
        numbered = (f"{stem}_{number}" for number in itertools.count(2))
        stems.append(_first_free(itertools.chain([stem], numbered), taken))
    return stems


def _codes_like(code: str) -> Iterator[str]:
    yield code
    for changed in range(1, len(code) + 1):
        for ending in itertools.product(_CODE_LETTERS, repeat=changed):
            yield code[:-changed] + "".join(ending)


def four_letter_codes(names: Iterable[str]) -> list[str]:
    """Make distinct codes of four capitals or digits. A name that is one already keeps it."""
    letters = [re.sub(r"[^A-Z0-9]", "", _without_accents(name).upper()) for name in names]
    codes: dict[int, str] = {}
    taken: set[str] = set()
    for k in sorted(range(len(letters)), key=lambda k: len(letters[k]) != 4):
        codes[k] = _first_free(_codes_like(letters[k][:4].ljust(4, "X")), taken)
    return [codes[k] for k in range(len(letters))]

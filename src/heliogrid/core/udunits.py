"""Reads a unit in the grammar of UDUNITS-2, which CF prescribes: "kg m-2 s-1", "W/m^2", "K @ 273.15".

The UDUNITS library has no wheel for every platform. A property test holds this module equal to it.
"""

import re
from functools import cache
from typing import NamedTuple

from heliogrid.core.unit_table import BASE_UNITS, DEFINITIONS, PREFIXES

_LETTER = r"(?:[^\W\d⁰¹²³⁴-⁹]|[°℃℉])"
_NAME = re.compile(rf"%|{_LETTER}(?:(?:{_LETTER}|\d)*{_LETTER})?")  # a digit at its end is a power
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_POWER = re.compile(r"(?:\^|\*\*)?([-+]?\d+)|([⁺⁻]?[⁰¹²³⁴-⁹]+)")
_DIVIDE = re.compile(r"\s*/\s*|\s+per\s+", re.IGNORECASE)
# After a space, "-2" and ".5" are numbers.
_MULTIPLY = re.compile(r"\s+(?=[-.]\d)|\s*[-.*·⋅]\s*|\s*")
_SHIFT = re.compile(r"\s*@\s*|\s+(?:after|from|ref|since)\s+", re.IGNORECASE)
_OPEN, _CLOSE = re.compile(r"\(\s*"), re.compile(r"\s*\)")
_FROM_SUPERSCRIPT = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_PURE = (0,) * len(BASE_UNITS)


class Unit(NamedTuple):
    """A value in this unit is value * scale + origin in SI base units."""

    scale: float
    powers: tuple[int, ...] = _PURE  # of each of `BASE_UNITS`
    origin: float = 0.0

    def times(self, other: "Unit") -> "Unit":
        """Tenths of a degree Celsius still count from freezing; degrees a day count from nothing."""
        powers = tuple(mine + theirs for mine, theirs in zip(self.powers, other.powers, strict=True))
        origin = self.origin + other.origin if _PURE in (self.powers, other.powers) else 0.0
        return Unit(self.scale * other.scale, powers, origin)

    def to_the(self, power: int) -> "Unit":
        return self if power == 1 else Unit(self.scale**power, tuple(own * power for own in self.powers))


class _Vocabulary(NamedTuple):
    names: dict[str, Unit]  # in lower case
    symbols: dict[str, Unit]

    def add(self, names: str, symbols: str, unit: Unit) -> None:
        for name in names.lower().split():
            self.names[name] = self.names[_plural(name)] = unit
        self.symbols.update(dict.fromkeys(symbols.split(), unit))

    def find(self, word: str) -> Unit:
        """A whole name or symbol wins over one with a prefix: "ft" is a foot, not a femtotonne."""
        if unit := self._whole(word):
            return unit
        for name, symbols, power in PREFIXES:
            prefixes = [symbol for symbol in symbols.split() if word.startswith(symbol)]
            for prefix in [name, *prefixes] if word.lower().startswith(name) else prefixes:
                if unit := self._whole(word[len(prefix) :]):
                    return unit.times(Unit(10.0**power))
        raise ValueError(f"'{word}' is no unit")

    def _whole(self, word: str) -> Unit | None:
        return self.names.get(word.lower()) or self.symbols.get(word)


def _plural(name: str) -> str:
    if re.search(r"[^aeiou]y$", name):
        return name[:-1] + "ies"
    return name + ("es" if name.endswith(("s", "x", "z", "ch", "sh")) else "s")


class _Parser:
    """Each method reads one rule of the grammar from the start of `rest`, or raises ValueError."""

    def __init__(self, text: str, vocabulary: _Vocabulary) -> None:
        self.rest, self.vocabulary = text.strip(), vocabulary

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.rest):
            self.rest = self.rest[match.end() :]
        return match

    def _expect(self, pattern: re.Pattern[str]) -> str:
        if match := self._take(pattern):
            return match[0]
        raise ValueError(f"'{self.rest}' is not understood")

    def whole(self) -> Unit:
        unit = self._shifted()
        if self.rest:
            raise ValueError(f"'{self.rest}' is not understood")
        return unit

    def _shifted(self) -> Unit:
        unit = self._product()
        if self._take(_SHIFT):
            return unit._replace(origin=unit.origin + float(self._expect(_NUMBER)) * unit.scale)
        return unit

    def _product(self) -> Unit:
        """From left to right, so that "J/m2 d" is (J/m2) d."""
        unit = self._factor()
        while self.rest and not (_CLOSE.match(self.rest) or _SHIFT.match(self.rest)):
            if self._take(_DIVIDE):
                unit = unit.times(self._factor().to_the(-1))
            else:
                self._take(_MULTIPLY)
                unit = unit.times(self._factor())
        return unit

    def _factor(self) -> Unit:
        if self._take(_OPEN):
            unit = self._shifted()
            self._expect(_CLOSE)
        elif number := self._take(_NUMBER):
            unit = Unit(float(number[0]))
        else:
            unit = self.vocabulary.find(self._expect(_NAME))
        power = self._take(_POWER)
        return unit.to_the(int(power[1] or power[2].translate(_FROM_SUPERSCRIPT))) if power else unit


@cache
def _vocabulary() -> _Vocabulary:
    vocabulary = _Vocabulary({}, {})
    for place, (names, symbol) in enumerate(BASE_UNITS):
        vocabulary.add(names, symbol, Unit(1.0, tuple(int(k == place) for k in range(len(BASE_UNITS)))))
    for line in filter(None, DEFINITIONS.splitlines()):
        names, symbols, definition = line.split("|")
        vocabulary.add(names, symbols, _Parser(definition, vocabulary).whole())
    return vocabulary


def parse_unit(text: str) -> Unit | None:
    """Read a unit, or give None if `text` is none."""
    try:
        unit = _Parser(text.replace("#", "1"), _vocabulary()).whole()
    except (ValueError, ArithmeticError, RecursionError):
        return None
    return unit if 0 < unit.scale < float("inf") else None

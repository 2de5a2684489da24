"""Which variable or column holds which role: --var, else its name, else its attributes, else its file."""

import itertools
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from heliogrid.core import vocabulary as words
from heliogrid.core.origins import Evidence
from heliogrid.core.vocabulary import matches, normalise_name
from heliogrid.errors import InputError, check_choice, listing
from heliogrid.messages import flag
from heliogrid.models.inputs import PAIR

_WORDS_OF_A_PHRASE = 3


class Label(NamedTuple):
    """All that is written about a variable."""

    name: str
    attrs: Mapping[Any, Any]
    file: str = ""
    history: str = ""
    alone: bool = False  # its file holds no other field
    folder: str = ""  # the part of its file's folder that the other inputs do not share


class Claim(NamedTuple):
    role: str
    evidence: Evidence
    preference: int = 0

    @property
    def rank(self) -> tuple[Evidence, int]:
        return self.evidence, self.preference


@lru_cache(maxsize=4096)
def _by_name(name: str) -> Claim | None:
    for role, patterns in words.NAMES.items():
        for preference, pattern in enumerate(patterns):
            if matches(pattern, name):
                return Claim(role, Evidence.NAME, preference)
    return None


def describing_words(label: Label) -> str:
    """Join all the words that describe a variable, its name among them if that is a phrase."""
    keys = ("long_name", "standard_name", "description", "GRIB_name")
    texts = [str(label.attrs[key]) for key in keys if key in label.attrs]
    if not texts and len(re.findall(r"[a-z]{3,}", normalise_name(label.name))) >= _WORDS_OF_A_PHRASE:
        texts = [label.name]
    return normalise_name(" ".join(texts))


def name_and_words(label: Label) -> str:
    """Give a variable's name and its describing words, as one normalised text."""
    return f"{normalise_name(label.name)}_{describing_words(label)}"


def _by_attributes(label: Label) -> Claim | None:
    standard_name = str(label.attrs.get("standard_name", ""))
    for role, pattern in words.STANDARD_NAMES.items():
        if matches(pattern, standard_name):
            return Claim(role, Evidence.ATTRIBUTES)
    for key in ("standard_name", "long_name", "GRIB_shortName"):
        if claim := _by_name(str(label.attrs.get(key, ""))):
            return Claim(claim.role, Evidence.ATTRIBUTES, 1)
    text = describing_words(label)
    for role, (wanted, unwanted) in words.DESCRIPTIONS.items():
        if re.search(wanted, text) and not re.search(unwanted, text):
            return Claim(role, Evidence.ATTRIBUTES, 2)
    return None


def _only(patterns: Mapping[str, str], text: str) -> str | None:
    found = [key for key, pattern in patterns.items() if re.search(pattern, text)]
    return found[0] if len(found) == 1 else None


def _role_in_words(text: str) -> str | None:
    stem = normalise_name(text)
    parts = [part for part in re.split(r"_|(?<=[a-z]{3})\d\w*?(?=_|$)", stem) if part]
    claims = [_by_name(part) for part in parts if not matches(words.AMBIGUOUS_FILE_WORDS, part)]
    roles = {claim.role for claim in claims if claim}
    if len(roles) > 1:
        roles.discard("temperature")
    role = roles.pop() if len(roles) == 1 else None
    return _only(words.STATISTIC_WORDS, stem) or role if role == "temperature" else role


def claim_by_path(label: Label) -> Claim | None:
    """Find the role that the name of a variable's file gives it, or else that of its folder."""
    in_name, in_folder = _role_in_words(Path(label.file).stem), _role_in_words(label.folder)
    if in_name and (in_name != "temperature" or in_folder not in PAIR):
        return Claim(in_name, Evidence.FILE_NAME)
    return Claim(in_folder, Evidence.FOLDER) if in_folder else None


def own_folders(files: Sequence[str]) -> list[str]:
    """Give, for each file, the part of its folder that tells it from the others."""
    parts = [Path(file).parent.parts for file in files]
    shared = len(list(itertools.takewhile(lambda names: len(set(names)) == 1, zip(*parts, strict=False))))
    return ["/".join(own[shared:]) for own in parts]


def statistic_in_history(label: Label) -> str | None:
    """Find the daily statistic that a file's history says was taken, if just one."""
    return _only(words.STATISTIC_HISTORY, f" {label.history.lower()} ")


def _daily_statistic(label: Label) -> Claim | None:
    """Tell whether a plain temperature is the day's maximum, minimum or mean."""
    method = re.search(r"(?:time|day)\w*: *(max|min)", str(label.attrs.get("cell_methods", "")))
    if method:
        return Claim(f"t{method[1]}", Evidence.ATTRIBUTES)
    stated = (
        f"{describing_words(label)} {label.attrs.get('GRIB_stepType', '')} {label.attrs.get('statistic', '')}"
    )
    if role := _only(words.STATISTIC_WORDS, normalise_name(stated)):
        return Claim(role, Evidence.ATTRIBUTES, 1)
    if role := statistic_in_history(label):
        return Claim(role, Evidence.HISTORY)
    if role := _only(words.STATISTIC_WORDS, normalise_name(Path(label.file).stem)):
        return Claim(role, Evidence.FILE_NAME)
    if role := _only(words.STATISTIC_WORDS, normalise_name(label.folder)):
        return Claim(role, Evidence.FOLDER)
    return None


def is_net_radiation(label: Label) -> bool:
    """Tell whether a variable is net radiation, and so not the downward flux."""
    return re.search(words.NET_RADIATION, name_and_words(label)) is not None


def other_radiation(label: Label) -> str | None:
    """Name the kind of radiation that a variable is, if it is not the global radiation at the ground."""
    text = name_and_words(label)
    kinds = [kind for kind, pattern in words.OTHER_RADIATION.items() if re.search(pattern, text)]
    is_the_sum = re.search(r"all_?sky|global|direct_(and|plus)_diffuse|direct_diffuse", text) is not None
    return next((kind for kind in kinds if not (is_the_sum and kind == "direct or diffuse")), None)


def height_in_words(text: str) -> float | None:
    """Find the height in m of a wind, in a name such as si10 or "wind speed (2 m)"."""
    stated = re.search(r"(?i)(?<![\d./])(\d{1,3}(?:\.\d)?)[ _]?(?:m|met(?:er|re)s?)(?![a-z/]| s)", text)
    found = stated or re.match(r"(?i)(?:si|ws|u|v|wind_?)(2|10)\b|(10)(?:si|u|v)\b", text)
    return (float(next(filter(None, found.groups()))) or None) if found else None


def is_anomaly(label: Label) -> bool:
    """Tell whether it is a departure from a normal, as against a temperature that was built from such."""
    is_difference = "difference" in str(label.attrs.get("units_metadata", ""))  # CF 3.1.2
    return is_difference or re.search(words.ANOMALY, describing_words(label)) is not None


def _is_contradicted(by_name: Claim, described: Claim | None, label: Label) -> bool:
    """Tell whether a description, or a table's legend, gives a variable another meaning than its
    name does.
    """
    if described is not None:
        return _kind(described.role) != _kind(by_name.role)
    has_legend = "heading" in label.attrs and describing_words(label).count("_") > 2
    return has_legend and _kind(by_name.role) != "temperature"


def recognise_role(label: Label) -> Claim | None:
    """Find the role that a variable's own labels point to."""
    claim = _by_name(label.name)
    described = _by_attributes(label)
    # Two letters mean different things to different agencies: KNMI's RH is rain.
    if claim and len(label.name) <= 2 and _is_contradicted(claim, described, label):
        claim = None
    claim = claim or described
    if claim is None and label.alone and not describing_words(label):
        claim = claim_by_path(label)
    if claim is None or (claim.role == "rs" and is_net_radiation(label)):
        return None
    if claim.role == "temperature":
        return _daily_statistic(label) or claim
    if (
        claim.role == "rh"
        and (statistic := _daily_statistic(label))
        and statistic.evidence == Evidence.ATTRIBUTES
    ):
        return Claim(f"rh_{statistic.role[1:]}", Evidence.ATTRIBUTES)
    return claim


def _kind(role: str) -> str:
    return "temperature" if role in ("tmax", "tmin", "tmean") else role.partition("_")[0]


def _is_file(text: str, file: str) -> bool:
    if not file or not text:
        return False
    return Path(file).match(text) or Path(text).absolute() == Path(file).absolute() or text == file


def _is_named(choice: str, label: Label, exact: bool) -> bool:
    def same(name: str) -> bool:
        spellings = [str(label.attrs.get(key, label.name)) for key in ("heading", "own_heading")] + [
            label.name
        ]
        return name in spellings if exact else normalise_name(name) in map(normalise_name, spellings)

    file, _, name = choice.rpartition(":")
    return same(choice) or (same(name) and _is_file(file, label.file))


def _is_at(choice: str, label: Label) -> bool:
    """Tell whether a choice, NUMBER or FILE:NUMBER, is the position of a table's column."""
    file, _, number = choice.rpartition(":")
    return number == str(label.attrs.get("position")) and (not file or _is_file(file, label.file))


def is_among(choice: str, labels: Sequence[Label]) -> bool:
    """Tell whether a user's choice names any of these variables or their files."""
    return any(
        _is_named(choice, label, False) or _is_at(choice, label) or _is_file(choice, label.file)
        for label in labels
    )


def _chosen(role: str, choice: str, labels: Sequence[Label]) -> list[int]:
    for exact in (True, False):
        if named := [i for i, label in enumerate(labels) if _is_named(choice, label, exact)]:
            return named
    if by_position := [i for i, label in enumerate(labels) if _is_at(choice, label)]:
        return by_position
    in_file = [
        i for i, label in enumerate(labels) if _is_file(choice, label.file) and "is_key" not in label.attrs
    ]
    claims = {i: recognise_role(labels[i]) for i in in_file}
    akin = {"temperature", "tmax", "tmin", "tmean"} if _kind(role) == "temperature" else set()
    for accepted in ({role}, akin):
        if fitting := [i for i, claim in claims.items() if claim and claim.role in accepted]:
            return fitting
    if in_file:
        return in_file
    raise InputError(
        f"{flag('--var', {role: choice})} names no variable, column or file among the inputs. Found: "
        f"{listing(dict.fromkeys(label.name for label in labels), 40)}."
    )


def find_claims(labels: Sequence[Label], chosen: Mapping[str, str]) -> list[tuple[int, Claim]]:
    """Give each claim, with the index of its label. `chosen` is --var."""
    claims: list[tuple[int, Claim]] = []
    for role, choice in chosen.items():
        check_choice("role", role, words.NAMEABLE)
        for index in _chosen(role, str(choice), labels):
            if role == "rs" and is_net_radiation(labels[index]):
                raise InputError(
                    f"'{labels[index].name}' is net radiation, and rs must be the downward flux. "
                    "Choose a variable such as rsds or ssrd."
                )
            claims.append((index, Claim(role, Evidence.OPTION)))
    taken = {index for index, _ in claims}
    overruled = {*chosen, *(("tmax", "tmin") if "temperature" in chosen else ())}
    for index, label in enumerate(labels):
        claim = None if index in taken else recognise_role(label)
        if claim and claim.role not in overruled:
            claims.append((index, claim))
    return claims


def describe_tie(role: str, names: Sequence[str]) -> str:
    """Word the refusal for several variables that could each hold a role."""
    return (
        f"{listing(names)} could each be {role}. Choose with {flag('--var', {role: 'NAME'})} or "
        f"{flag('--var', {role: 'FILE:NAME'})}."
    )


def describe_lookalike(role: str, what: str) -> str:
    """Word the message for variables or columns that only resemble rain or radiation."""
    return (
        f"{what} may be {'rain' if role == 'precip' else 'radiation'}, but was not used. To use it, give "
        f"{flag('--var', {role: 'NAME'})}, and its unit with {flag('--units', {role: 'UNIT'})}."
    )

"""Messages are written once, with the command line's flags. This words them for a caller in Python."""

import re

_RENAMED = {"with": "extras", "coef": "coefficients", "point": "points"}
_BY_NAME = ("var", "units", "coefficients")  # dicts in Python
_SWITCHES = (
    "area_mean",
    "clear_sky_cap",
    "cog",
    "land_only",
    "monthly",
    "neighbours",
    "overwrite",
    "resume",
    "robust",
)
_NUMBER = r"[-+]?\d+(?:\.\d+)?"
# The words that can be a flag's value. Any other word after a flag belongs to the sentence.
_CHOICES = {
    "by": "cell|station|month|year|climatology|pooled|pooled,month|station,month",
    "date_order": "dmy|mdy|ymd",
    "dates": "daily|monthly",
    "day": "utc|solar",
    "extras": "ra|kt|flags|rso|daylength|diffuse|direct|dni|interval|coefficients|horizon",
    "geometry": "fao56|cooper|spencer",
    "inverted": "missing|swap|error",
    "kind": "map|months|series|scatter|ranking",
    "model": r"auto|learned|regression|hargreaves|annandale|angstrom|hunt|[a-z]+(?:-[a-z0-9]+)+",
    "select": "all|pvalue|cv",
    "step": "daily|monthly|climatology",
    "target": "rs|kt",
    "tilt": "best",
    "to": "dssat|apsim|cabo|swatplus",
}
_ANY_VALUE = r"[A-Z][A-Z:_-]+(?:\.\w+)?|[a-z]*[-+]?\d[\w:+-]*(?:\.\w+)?|EPSG:\d+"
_END_OF_WORD = r"(?=[.,;:)]*(?:\s|$))"
_FLAG = re.compile(r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)" + _END_OF_WORD)
_PAIR = re.compile(r" (\w+)=('[^']*'|\S+?)" + _END_OF_WORD)
_COMMANDS = "calibrate|estimate|evaluate|export|fill|hourly|inspect|models|plot|summarize|terrain|tilt"
_COMMAND = re.compile(rf"\bheliogrid ({_COMMANDS})\b( (?=--))?")


def _literal(text: str) -> str:
    is_number = re.fullmatch(_NUMBER, text) and not text.startswith("+")
    return text if is_number else '"{}"'.format(text.strip("'"))


def _keyword(flag: str, rest: str) -> tuple[str, int]:
    """The flag as a keyword, and how many characters of the text after it were its value."""
    name = _RENAMED.get(flag, flag.replace("-", "_"))
    if name in _SWITCHES:
        return f"{name}=True", 0
    if name in _BY_NAME and (pair := _PAIR.match(rest)):
        return f'{name}={{"{pair[1]}": {_literal(pair[2])}}}', pair.end()
    values = "|".join(filter(None, [_CHOICES.get(name), _ANY_VALUE]))
    if name != "bbox" and (value := re.match(f" ({values}){_END_OF_WORD}", rest)):
        return f"{name}={_literal(value[1])}", value.end()
    return f"{name}=", 0


def _function(command: re.Match[str]) -> str:
    name = "list_models" if command[1] == "models" else command[1]
    return f"heliogrid.{name}()" + (" with " if command[2] else "")


def in_python(message: str) -> str:
    """Turns `--lat` into `lat=`, and `--units tmax=degC` into `units={"tmax": "degC"}`."""
    rest, worded = _COMMAND.sub(_function, message), ""
    while flag := _FLAG.search(rest):
        keyword, used = _keyword(flag[1], rest[flag.end() :])
        worded += rest[: flag.start()] + keyword
        rest = rest[flag.end() + used :]
    return worded + rest

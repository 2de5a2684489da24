"""Text that names options and commands, which the command line and Python each word in their own way.

`flag` and `command` give a marked piece of text that holds both wordings. It can be put into any f-string.
Only what is marked is ever reworded, so a user's own text, such as the name of a file, stays as it is.
"""

import re
from collections.abc import Mapping

# Unicode keeps these noncharacters for use inside a program. A mark is OPEN flag BETWEEN keyword CLOSE.
_OPEN, _BETWEEN, _CLOSE = "\ufdd0", "\ufdd1", "\ufdd2"
_MARK = re.compile(f"{_OPEN}([^{_OPEN}]*?){_BETWEEN}([^{_OPEN}]*?){_CLOSE}")
_KEYWORDS = {"--with": "extras", "--coef": "coefficients", "--point": "points"}  # not named as their flags
_FUNCTIONS = {"models": "list_models"}

FlagValue = str | float | bool


def _marked(on_command_line: str, in_python: str) -> str:
    return f"{_OPEN}{on_command_line}{_BETWEEN}{in_python}{_CLOSE}"


def _as_word(value: FlagValue) -> str:
    return f"'{value}'" if " " in str(value) else str(value)


def _as_literal(value: FlagValue) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value)


def flag(name: str, value: FlagValue | Mapping[str, FlagValue] | None = None) -> str:
    """Mark an option for a message.

    ==================================  ====================  ========================
    Call                                Command line          Python
    ==================================  ====================  ========================
    flag("--lat")                       --lat                 lat=
    flag("--overwrite", True)           --overwrite           overwrite=True
    flag("--day", "utc")                --day utc             day="utc"
    flag("--units", {"tmax": "degC"})   --units tmax=degC     units={"tmax": "degC"}
    ==================================  ====================  ========================
    """
    keyword = _KEYWORDS.get(name, name.removeprefix("--").replace("-", "_"))
    if value is None:
        return _marked(name, f"{keyword}=")
    if value is True:
        return _marked(name, f"{keyword}=True")
    if isinstance(value, Mapping):
        words = " ".join(f"{name} {key}={_as_word(item)}" for key, item in value.items())
        items = ", ".join(f'"{key}": {_as_literal(item)}' for key, item in value.items())
        return _marked(words, f"{keyword}={{{items}}}")
    return _marked(f"{name} {_as_word(value)}", f"{keyword}={_as_literal(value)}")


def command(name: str, *flags: str) -> str:
    """Mark a command, and any marked flags that go with it: `heliogrid fill`, or `heliogrid.fill()`."""
    function = f"heliogrid.{_FUNCTIONS.get(name, name)}()"
    if not flags:
        return _marked(f"heliogrid {name}", function)
    return _marked(f"heliogrid {name} ", f"{function} with ") + " ".join(flags)


class Message(str):
    """Text that a public function hands to its caller: worded for Python, with its marked form kept."""

    marked: str

    def __new__(cls, marked: str) -> "Message":
        message = super().__new__(cls, for_python(marked))
        message.marked = marked_text(marked)
        return message


def marked_text(text: object) -> str:
    """Give the text of a `Message`, an error or a warning with its marks, to build another message from."""
    return str(getattr(text, "marked", text))


def for_command_line(text: object) -> str:
    """Word a text with flags. Files store their text in this form, whoever made them."""
    return _MARK.sub(r"\1", marked_text(text))


def for_python(text: object) -> str:
    """Word a text with keywords."""
    return _MARK.sub(r"\2", marked_text(text))

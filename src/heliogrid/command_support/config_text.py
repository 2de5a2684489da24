"""The text of a config, in whatever encoding it was saved."""

import re
from pathlib import Path

from heliogrid.errors import warn
from heliogrid.io.tables.encoding import decode_text


def read_config_text(path: str) -> str:
    """Read a config as text.

    TOML should be UTF-8, but Windows tools write UTF-16 and code pages. A key `encoding` settles which.
    """
    data = Path(path).read_bytes()
    text, guessed = decode_text(data, path)
    if guessed:
        stated = re.search(r"(?m)^\s*encoding\s*=\s*[\"']([\w-]+)", text)
        if stated:
            return decode_text(data, path, stated[1])[0]
        remedy = 'If its names come out garbled, save it as UTF-8, or add a line such as encoding = "cp1251".'
        warn(f"{guessed} {remedy}")
    return text

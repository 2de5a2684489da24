"""One self-contained HTML page. Every text passes through `escape`, and the page may load and run nothing."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from typing import NamedTuple

import pandas as pd

from heliogrid.report.columns import MEANINGS
from heliogrid.version import __version__

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_MOST_NARROW_COLUMNS = 3
_MOST_ROWS = 500


class PageTable(NamedTuple):
    title: str
    rows: pd.DataFrame


class Page(NamedTuple):
    """Its parts, in the order of the page."""

    title: str
    answer: str  # in a sentence
    headlines: Mapping[str, str]  # numbers, by what they are
    pictures: Mapping[str, bytes]  # PNG, by a description. The first opens the page.
    trust: Sequence[str]
    warnings: Sequence[str]
    tables: Sequence[PageTable]
    facts: Mapping[str, str]
    command: str


def cell_text(value: object) -> str:
    """Word a value for a table.

    Numbers have four significant digits. A year has no comma.
    """
    if isinstance(value, int) and value > 9999:
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if pd.isna(value):
        return ""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _items(texts: Iterable[str], kind: str) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f'<ul class="{kind}">{items}</ul>' if items else ""


def _definitions(meanings: Mapping[str, str], kind: str) -> str:
    pairs = "".join(f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>" for term, text in meanings.items())
    return f'<dl class="{kind}">{pairs}</dl>' if pairs else ""


def _image(description: str, png: bytes) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _table(rows: pd.DataFrame) -> str:
    names = [escape(str(name)) for name in rows.columns]
    kinds = ["number" if dtype.kind in "fiu" else "text" for dtype in rows.dtypes]
    breakable = [name.replace("_", "_<wbr>") for name in names]
    head = "".join(f'<th class="{kind}">{name}</th>' for name, kind in zip(breakable, kinds, strict=True))
    body = []
    for values in rows.head(_MOST_ROWS).itertuples(index=False):
        cells = (
            f'<td class="{kind}" data-column="{name}">{escape(cell_text(value))}</td>'
            for name, kind, value in zip(names, kinds, values, strict=True)
        )
        body.append(f"<tr>{''.join(cells)}</tr>\n")
    width = "wide" if len(names) > _MOST_NARROW_COLUMNS else "narrow"
    table = f'<table class="{width}"><thead><tr>{head}</tr></thead><tbody>{"".join(body)}</tbody></table>'
    cut = f'<p class="note">These are the first {_MOST_ROWS} of {len(rows):,} rows.</p>'
    return f'<div class="scroll">{table}</div>' + (cut if len(rows) > _MOST_ROWS else "")


def _section(title: str, content: str) -> str:
    return f"<h2>{escape(title)}</h2>\n{content}" if content else ""


def _table_sections(tables: Sequence[PageTable]) -> list[str]:
    """A column is explained under the first table that has it."""
    sections, explained = [], set[str]()
    for table in tables:
        new = {name: MEANINGS[name] for name in table.rows if name in MEANINGS and name not in explained}
        explained |= set(new)
        sections.append(_section(table.title, _table(table.rows) + _definitions(new, "columns")))
    return sections


def render_html(page: Page) -> str:
    """Render a page as self-contained HTML."""
    headlines = "".join(
        f"<div><strong>{escape(number)}</strong>{escape(what)}</div>"
        for what, number in page.headlines.items()
    )
    images = [_image(description, png) for description, png in page.pictures.items()]
    trust = _section("How far to trust it", _items(page.trust, "trust") + _items(page.warnings, "warnings"))
    body = [
        f"<h1>{escape(page.title)}</h1>",
        f'<p class="answer">{escape(page.answer)}</p>',
        f'<div class="headlines">{headlines}</div>',
        f'<div class="opening">{images[0]}<div>{trust}</div></div>' if images else trust,
        *_table_sections(page.tables),
        _section("More pictures", "".join(images[1:])),
        _section("Inputs and model", _definitions(page.facts, "facts")),
        _section("The command", f"<pre>{escape(page.command)}</pre>" if page.command else ""),
        f"<footer>heliogrid {__version__}</footer>",
    ]
    head = [
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(page.title)}</title>",
        f"<style>{files('heliogrid.report').joinpath('page.css').read_text('utf-8')}</style>",
    ]
    lines = ["<!doctype html>", '<html lang="en"><head>', *head, "</head><body>", *body, "</body></html>"]
    return "\n".join(filter(None, lines)) + "\n"

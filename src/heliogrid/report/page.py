"""One self-contained HTML page. Every text passes through `escape`, and the page may load and run nothing."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

import pandas as pd

from heliogrid.version import __version__

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
  max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: .3rem }
h2 { font-size: 1.15rem; margin-top: 2rem; border-bottom: 1px solid #ddd }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2rem 1.2rem }
dt { color: #555 }
dd { margin: 0 }
dd, li, pre, h2 { overflow-wrap: anywhere }
pre { background: #f4f4f2; padding: .8rem; white-space: pre-wrap }
.warnings { background: #fff6e5; border-left: 4px solid #d98c00; padding: .6rem 1rem .6rem 2rem }
.scroll { overflow: auto; max-height: 32rem }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #e4e4e4; text-align: left; white-space: nowrap }
.number { text-align: right }
img { max-width: 100%; display: block; margin: 1rem 0 }
footer { color: #666; margin-top: 2rem; font-size: .85rem }
"""


class Page(NamedTuple):
    title: str
    facts: Mapping[str, str]
    warnings: Sequence[str]
    pictures: Mapping[str, bytes]  # PNG, by a description
    tables: Mapping[str, pd.DataFrame]
    command: str


def cell_text(value: object) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) and value > 9999 else str(value)
    return "" if value != value else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _table(frame: pd.DataFrame) -> str:
    kinds = [' class="number"' if kind.kind in "fiu" else "" for kind in frame.dtypes]

    def row(tag: str, values: Sequence[object]) -> str:
        return (
            "<tr>"
            + "".join(
                f"<{tag}{kind}>{escape(cell_text(v))}</{tag}>" for v, kind in zip(values, kinds, strict=True)
            )
            + "</tr>"
        )

    rows = "\n".join(row("td", values) for values in frame.itertuples(index=False))
    head = row("th", list(frame.columns))
    return f'<div class="scroll"><table><thead>{head}</thead><tbody>{rows}</tbody></table></div>'


def html_of(page: Page) -> str:
    facts = "".join(f"<dt>{escape(key)}</dt><dd>{escape(value)}</dd>" for key, value in page.facts.items())
    warnings = "".join(f"<li>{escape(text)}</li>" for text in page.warnings)
    sections = {
        "Inputs and model": f"<dl>{facts}</dl>",
        "Warnings": f'<ul class="warnings">{warnings}</ul>' if warnings else "<p>None.</p>",
        "Pictures": "".join(
            f'<img alt="{escape(what)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
            for what, png in page.pictures.items()
        ),
        **{title: _table(frame) for title, frame in page.tables.items()},
        "To repeat this run": f"<pre>{escape(page.command)}</pre>",
    }
    body = "\n".join(f"<h2>{escape(title)}</h2>\n{content}" for title, content in sections.items() if content)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><meta name="viewport" '
        'content="width=device-width, initial-scale=1">\n'
        '<meta http-equiv="Content-Security-Policy" '
        f'content="{_POLICY}"><title>{escape(page.title)}</title><style>{_STYLE}</style></head>\n'
        f"<body><h1>{escape(page.title)}</h1>\n{body}\n<footer>heliogrid "
        f"{__version__}</footer></body></html>\n"
    )

"""Long tables, with a row for each variable and date, turned into a column for each variable."""

from dataclasses import replace

import numpy as np
import pandas as pd

from heliogrid.core.vocabulary import matches
from heliogrid.errors import InputError
from heliogrid.io.tables.cells import Cells
from heliogrid.io.tables.layout import MAX_COLUMNS
from heliogrid.io.tables.names import (
    DATE_PARTS,
    UNIT,
    VALUE,
    VARIABLE,
    claim_by_name,
    is_key_heading,
    is_position_heading,
    strip_brackets,
)
from heliogrid.io.tables.numbers import is_numeric


def _texts(cells: Cells, column: int) -> np.ndarray:
    codes, texts = cells.coded(column)
    return np.array([text.strip() for text in texts], object)[codes]


def _in_one_case(variables: np.ndarray, key_codes: list[np.ndarray]) -> np.ndarray:
    """Spell TMAX and tmax alike, unless names that differ only in case share a day, as P and p may."""
    codes, spellings = pd.factorize(variables)
    first_spelling = {text.casefold(): text for text in reversed(spellings)}
    if len(first_spelling) == len(spellings):
        return variables
    alike = np.array([first_spelling[text.casefold()] for text in spellings], object)[codes]
    return alike if pd.MultiIndex.from_arrays([*key_codes, alike]).is_unique else variables


def widen_table(cells: Cells, date_column: str | None = None) -> Cells:
    """Turn a table with a row for each variable into one with a column for each.

    Any other table is handed back as it is. `date_column` is the user's choice of one.
    """
    names = [strip_brackets(heading) for heading in cells.headings]
    variables = [at for at, name in enumerate(names) if matches(VARIABLE, name)]
    values = [at for at, name in enumerate(names) if matches(VALUE, name)]
    has_dates = date_column in cells.headings or cells.has("|".join(DATE_PARTS.values()))
    has_weather = any(claim and claim.role != "elevation" for claim in map(claim_by_name, names))
    if len(variables) != 1 or len(values) != 1 or not has_dates or has_weather:
        return cells
    keys = [
        at
        for at, name in enumerate(names)
        if is_key_heading(name) or cells.headings[at] == date_column or is_position_heading(name)
    ]
    key_codes = [cells.coded(key).codes for key in keys]
    body, headings = cells.body, _in_one_case(_texts(cells, variables[0]), key_codes)
    if (unit := cells.find(UNIT)) is not None:
        headings = headings + " (" + _texts(cells, unit) + ")"
    if len(set(headings)) > MAX_COLUMNS:
        raise InputError(f"{cells.file} is beyond the limit of {MAX_COLUMNS:,} variables. Keep the weather.")

    # A value that is there twice gets a row of its own, and is then judged like any repeated row.
    lines = pd.Series(np.arange(len(body)))  # by position, since several rows may come from one line
    repeat = lines.groupby([*key_codes, headings], sort=False).cumcount().to_numpy()
    first_line = lines.groupby([*key_codes, repeat], sort=False).transform("min")
    numeric = is_numeric(cells, values[0])
    value = body[values[0]].to_numpy() if numeric else _texts(cells, values[0])
    long = pd.DataFrame({"line": first_line, "heading": headings, "value": value})
    wide = long.pivot(index="line", columns="heading", values="value")
    joined = pd.concat([body.iloc[wide.index, keys].set_axis(wide.index), wide], axis=1, ignore_index=True)
    joined.index = body.index[wide.index]
    return replace(
        cells,
        headings=[*(cells.headings[key] for key in keys), *wide.columns],
        units=[],
        own_headings=[],
        body=joined,
    )

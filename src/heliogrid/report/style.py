"""What every picture shares."""

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

SCALE = matplotlib.colormaps["inferno"].with_extremes(bad=(0, 0, 0, 0))
NO_DATA = "#c9d3da"  # a cold grey that the colour scale does not hold
MEASURED = "#1a1a1a"
# Okabe and Ito's, for colour-blind eyes.
LINES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_UNITS = {"-2": "⁻²", "-1": "⁻¹"}

matplotlib.rcParams["text.parse_math"] = False  # a station's name is text, with or without a dollar sign


def new_figure(width: float, height: float) -> Figure:
    return Figure((width, height), dpi=110, layout="constrained")


def pretty(unit: str) -> str:
    for plain, raised in _UNITS.items():
        unit = unit.replace(plain, raised)
    return unit


def png_of(figure: Figure, **options: Any) -> bytes:
    out = io.BytesIO()
    figure.savefig(out, **{"format": "png", "metadata": None if options else {"Software": None}, **options})
    return out.getvalue()

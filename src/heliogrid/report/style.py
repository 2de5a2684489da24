"""What every picture shares."""

import io
import re
import textwrap

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

SCALE = matplotlib.colormaps["inferno"].with_extremes(bad=(0, 0, 0, 0))
NO_DATA = "#c9d3da"  # a cold grey that the colour scale does not hold
MEASURED = "#1a1a1a"
# Okabe and Ito's, for colour-blind eyes.
LINES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#999933")
_RAISED = {"-2": "⁻²", "-1": "⁻¹"}
_TITLE_LETTERS_AN_INCH = 10


class Picture(Figure):
    """A figure that shows itself in a notebook, although pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        return render_image(self)


def new_figure(width: float, height: float) -> Figure:
    """Make an empty figure. The size is in inches."""
    return Picture((width, height), dpi=110, layout="constrained")


def add_title(figure: Figure, title: str) -> Figure:
    """Give a figure its title, as the last step of every picture."""
    width = int(figure.get_figwidth() * _TITLE_LETTERS_AN_INCH)
    figure.suptitle("\n".join(textwrap.fill(line, width) for line in title.splitlines()))
    for text in figure.findobj(Text):
        if "$" in text.get_text():  # a station's name is text, and no formula
            text.set_parse_math(False)
    return figure


def raise_powers(text: str) -> str:
    """Write the powers of units raised, as in m⁻²."""
    return re.sub(r"(?<=\b[a-z])-[12]\b", lambda power: _RAISED[power[0]], text)


def render_image(figure: Figure, form: str = "png") -> bytes:
    """Render a figure as the bytes of a png, pdf or svg file."""
    image = io.BytesIO()
    figure.savefig(image, format=form, metadata={"Software": None} if form == "png" else None)
    return image.getvalue()

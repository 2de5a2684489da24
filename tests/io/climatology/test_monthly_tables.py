"""Tables of twelve monthly means, in the layouts that people give them."""

import numpy as np
import pytest
from made import close

from heliogrid import InputError
from heliogrid.calibration.climatology_inputs import read_climatology
from heliogrid.decode.reading import Reading

MEANS = np.array([4.5, 7, 11.25, 15, 18, 20, 20.5, 17, 13, 8, 5, 3.5])
NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def by_row(months, separator=",", heading="rs"):
    rows = [f"{month}{separator}{mean:g}" for month, mean in zip(months, MEANS, strict=True)]
    return "\n".join([f"month{separator}{heading}", *rows])


def by_column(months, separator=","):
    return "\n".join(separator.join(map(str, row)) for row in (["station", *months], ["A", *MEANS]))


LAYOUTS = {
    "numbered": by_row(range(1, 13)),
    "named": by_row(NAMES),
    "blanks": by_row(NAMES, "  "),
    "decimal commas": by_row(NAMES, ";").replace(".", ","),
    "tabs and a comment": "# from the atlas of 1990\n" + by_row(NAMES, "\t") + "\n",
    "a title and Windows": ("Monthly means\n\n" + by_row(NAMES)).replace("\n", "\r\n"),
    "named columns": by_column(NAMES),
    "numbered columns": by_column(range(1, 13)),
    "no station": by_column(range(1, 13), ";").replace("station;", "").replace("A;", ""),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_twelve_means(layout, tmp_path):
    (tmp_path / "means.csv").write_bytes(LAYOUTS[layout].encode())
    close(read_climatology(tmp_path / "means.csv", Reading()).means.ravel(), MEANS)


def test_a_row_of_units_is_not_passed_over(tmp_path):
    (tmp_path / "means.csv").write_text(by_row(NAMES, heading="rs\n,kWh/m2"))
    with pytest.raises(InputError, match="Put a unit in the heading"):
        read_climatology(tmp_path / "means.csv", Reading())

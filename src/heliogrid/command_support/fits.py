"""The facts about a calibration that the summary of `calibrate` gives."""

from heliogrid.calibration.describe import tabulate_fit
from heliogrid.io.results.fit import Fit, read_fit

__all__ = ["Fit", "read_fit", "tabulate_fit"]

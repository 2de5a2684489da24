"""The facts about a calibration that the summary of `calibrate` gives."""

from heliogrid.calibration.describe import tables_of
from heliogrid.io.results.fit import Fit, read_fit

__all__ = ["Fit", "read_fit", "tables_of"]

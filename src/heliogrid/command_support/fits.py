"""The facts about a calibration that the summary of `calibrate` gives."""

from heliogrid.calibration.describe import tables_of

__all__ = ["tables_of"]

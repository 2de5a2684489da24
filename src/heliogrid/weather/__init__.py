"""Roles, units, time axes and grids: from any labelled arrays to daily weather."""

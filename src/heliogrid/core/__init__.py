"""The types that every package shares: weather, grids, time axes and provenance."""

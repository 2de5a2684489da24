"""What `terrain`, `tilt` and `hourly` share: the radiation that they read, and a result's labels."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from heliogrid.core.account import warn_about_unused
from heliogrid.core.blocks import Array, is_lazy
from heliogrid.core.grid import Grid
from heliogrid.core.matching import as_slice
from heliogrid.decode.reading import Reading
from heliogrid.engine.recipe import OUT_UNITS, normalise_out_unit
from heliogrid.engine.record import describe_inputs, record_inputs
from heliogrid.engine.result import global_attributes
from heliogrid.engine.sun import compute_ra
from heliogrid.errors import InputError, check_choice, warn
from heliogrid.io.reading import Inputs
from heliogrid.io.results.radiation import HORIZONTAL, Radiation, read_radiation
from heliogrid.messages import flag
from heliogrid.options import split_names
from heliogrid.solar.geometry import GEOMETRIES
from heliogrid.surfaces.horizontal import Horizontal

ALBEDO = 0.2
_CARRIED = ("model", "equation", "coefficients", "calibration", "merged", "comment")
_RADIATION = {
    "rs": "global solar radiation on the surface",
    "direct": "direct radiation on the surface",
    "diffuse": "diffuse radiation on the surface, from the sky and the ground",
}
_GEOMETRIC = {
    "beam_factor": {
        "long_name": "the day's beam on the surface over that on open, flat ground",
        "units": "1",
    },
    "sun_hours": {"long_name": "time for which a clear sky's sun shines on the surface", "units": "h"},
    "sky_view": {
        "long_name": "an even sky's light on the surface over that on open, flat ground",
        "units": "1",
    },
    "horizon": {"long_name": "height of the horizon above the horizontal", "units": "degree"},
    "tilt": {"long_name": "fixed tilt that receives the most over the record", "units": "degree"},
}
_TWILIGHT = 1.0  # MJ m-2 d-1 by which a true value may exceed Ra
_SAMPLED_VALUES = 100_000


@dataclass(frozen=True)
class SurfaceInput:
    """The radiation that was given, as it was found and as the engine takes it."""

    found: Radiation
    horizontal: Horizontal

    def result(
        self,
        variables: Mapping[str, xr.Variable],
        coords: Mapping[str, xr.Variable],
        grid: Grid,
        attrs: Mapping[str, str | float],
        more_inputs: Iterable[str] = (),
    ) -> xr.Dataset:
        """Return a CF Dataset on `grid` that records how it was made.

        `attrs` has at least a title and a surface.
        """
        for variable in variables.values():
            # On each variable too, so that one taken out of the Dataset still says what it is.
            variable.attrs["surface"] = attrs["surface"]
            if grid.mapping:
                variable.attrs["grid_mapping"] = grid.mapping
        inputs = (*self.found.weather.provenance.inputs, *more_inputs)
        recorded = {
            **global_attributes(str(attrs["title"])),
            **{key: self.found.attrs[key] for key in _CARRIED if key in self.found.attrs},
            "geometry": self.horizontal.geometry,
            "frequency": "day",
            "inputs": describe_inputs(inputs),
            **attrs,
        }
        result = xr.Dataset(variables, coords, recorded)
        record_inputs(result, inputs)
        return result

    def unit(self, out_units: str | None) -> str:
        return normalise_out_unit(out_units or self.found.unit)


def _warn_if_above_ra(horizontal: Horizontal) -> None:
    """More than the top of the atmosphere gets points to a wrong place, date or unit."""
    rs, time = horizontal.rs, horizontal.time
    if is_lazy(rs) or is_lazy(horizontal.grid.lat):
        return
    days = slice(None, None, max(min(rs.size // _SAMPLED_VALUES, len(time) // 12), 1))
    above = rs[days] > compute_ra(time[days], horizontal.grid.lat, horizontal.geometry) + _TWILIGHT
    if above.sum() > 0.02 * np.isfinite(rs[days]).sum():
        warn(
            f"{above.sum() / np.isfinite(rs[days]).sum():.0%} of the values exceed the radiation above the "
            "atmosphere, and the excess counts as diffuse. Check the latitude, the dates and the unit."
        )


def read_horizontal(
    radiation: Inputs, reading: Reading, geometry: str | None, start: object, end: object
) -> SurfaceInput:
    """Read daily radiation on the horizontal, and refuse any other."""
    found = read_radiation(radiation, reading)
    weather, series = found.weather, found.weather.series["rs"]
    if found.surface != HORIZONTAL:
        raise InputError(
            f"This radiation is already on a surface ({found.surface}). Start from radiation on the "
            "horizontal, such as a result of estimate."
        )
    if series.time.monthly or weather.provenance.is_yearly:
        raise InputError(
            "This needs daily radiation, and these are means of months or years, which hide the clear days "
            "that the beam comes from. Give daily values, and summarize afterwards."
        )
    warn_about_unused(weather.provenance, ["elevation"], "This")
    geometry = geometry or found.attrs.get("geometry", "fao56")
    check_choice("geometry", geometry, GEOMETRIES)
    days = as_slice(np.flatnonzero(series.time.between(start, end)))
    elevation = weather.fixed.get("elevation", np.zeros((1,) * len(weather.grid.dims), np.float32))
    horizontal = Horizontal(
        series.values[days], series.time[days], weather.grid, elevation, geometry, reading.budget.memory_mb
    )
    _warn_if_above_ra(horizontal)
    return SurfaceInput(found, horizontal)


def variables_wanted(extras: str | Sequence[str] | None, choices: Sequence[str]) -> tuple[str, ...]:
    """List rs and the further variables that were asked for, and refuse unknown ones."""
    names = [name for name in split_names(extras) if name != "rs"]
    for name in names:
        check_choice("output variable", name, choices)
    return ("rs", *names)


def check_albedo(albedo: float) -> None:
    """Refuse an albedo outside 0 to 1."""
    if not 0 <= albedo <= 1:
        raise InputError(
            f"{flag('--albedo')} is the share of light that the ground reflects, from 0 to 1, not {albedo}."
        )


def unit_factors(unit: str) -> dict[str, float]:
    """Give the factor from MJ m-2 d-1, for each variable that is radiation."""
    return dict.fromkeys(_RADIATION, OUT_UNITS[unit])


def on_surface_variable(name: str, values: Array, dims: Sequence[str], unit: str) -> xr.Variable:
    """Label one variable of a result on a plane or the terrain.

    It has no CF standard name, since those for radiation mean a horizontal surface.
    """
    if name in _GEOMETRIC:
        return xr.Variable(dims, values, dict(_GEOMETRIC[name]))
    long_name = _RADIATION[name] + (", 24-hour mean" if unit == "W m-2" else "")
    return xr.Variable(dims, values, {"long_name": long_name, "units": unit, "cell_methods": "time: mean"})

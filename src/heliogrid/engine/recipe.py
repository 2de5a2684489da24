"""What to run: models with their coefficients, and the options of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from heliogrid.core.blocks import Array, is_lazy
from heliogrid.core.grid import Grid
from heliogrid.decode.coordinates import align_to_grid
from heliogrid.decode.units.convert import find_conversion
from heliogrid.engine.merging import Merge
from heliogrid.errors import InputError, check_choice
from heliogrid.messages import command, flag
from heliogrid.models.record import Model
from heliogrid.options import MEGAJOULES
from heliogrid.solar.geometry import GEOMETRIES

OUT_UNITS = {MEGAJOULES: 1.0, "W m-2": 1 / 0.0864, "kWh m-2 d-1": 1 / 3.6}
EXTRAS = ("ra", "kt", "flags", "rso", "daylength", "diffuse", "direct", "dni", "interval", "coefficients")


class Member(NamedTuple):
    """A model ready to run. Of several, each day and cell takes the first that applies and gives a value."""

    model: Model
    coefficients: tuple[Array, ...]  # each (1 or 12 months, ...cells), broadcasting to the grid
    applies: Array | None = None  # by cell; None: everywhere
    interval: Array | None = None  # (row of `outputs.interval_bounds`, knot, ...cells)


@dataclass(frozen=True)
class Recipe:
    members: tuple[Member, ...]
    geometry: str = "fao56"
    inverted: str = "missing"
    clear_sky_cap: bool = False
    out_units: str = MEGAJOULES
    extras: tuple[str, ...] = ()
    rows: tuple[str, ...] = ()  # of the workspace, returned as they are
    mask: Array | None = None
    attrs: Mapping[str, Any] = field(default_factory=dict)
    # What `engine.corrections` reads by cell: "lon" for a merge, and a climatology's "gain" and "offset" by
    # month. The last axes of each broadcast to the cells.
    maps: Mapping[str, np.ndarray] = field(default_factory=dict)
    merge: Merge | Array | None = None  # on dask input, an array of no dimensions may stand for it

    def __post_init__(self) -> None:
        check_choice("geometry", self.geometry, GEOMETRIES)
        check_choice("rule for inverted days", self.inverted, ("missing", "swap", "error"))
        for extra in self.extras:
            check_choice("output variable", extra, EXTRAS)
        if "interval" in self.extras and any(
            m.interval is None and not m.model.has_interval for m in self.members
        ):
            raise InputError(
                f"{self.members[0].model.name} has no prediction interval here, which comes from held-out "
                f"errors on the same time step. Use {flag('--model', 'learned')}, or a fit from "
                f"{command('calibrate')}."
            )


def normalise_out_unit(unit: str) -> str:
    """Give the standard spelling of an output unit."""
    conversion = None if unit in OUT_UNITS else find_conversion("rs", unit)
    for name, factor in OUT_UNITS.items() if conversion else ():
        if conversion and np.isclose(conversion.scale * factor, 1):
            return name
    check_choice("output unit", unit, OUT_UNITS)
    return unit


def _coefficient_values(name: str, value: Any, grid: Grid) -> Array:
    if isinstance(value, xr.DataArray):
        if "month" in value.dims and value.sizes["month"] != 12:
            raise InputError(f"The coefficient {name} has {value.sizes['month']} months; it needs all 12.")
        value = value.sortby("month") if "month" in value.dims and "month" in value.coords else value
        return align_to_grid(grid, value, f"the coefficient {name}", ("month",)).astype(np.float32)
    try:
        values = np.asarray(value, np.float32)
    except (TypeError, ValueError) as error:
        raise InputError(f"The coefficient {name} must be a number or a map, not {value!r}.") from error
    if values.ndim and values.shape != grid.shape:
        raise InputError(
            f"The coefficient {name} has the shape {values.shape}, and the grid is {grid.describe()}. "
            "Give a number, or a DataArray with coordinates."
        )
    return values.reshape(1, *(values.shape or (1,) * len(grid.dims)))


def make_member(model: Model, given: Mapping[str, Any], grid: Grid) -> Member:
    """Prepare a model with the coefficients given, and its defaults for the rest."""
    given = {model.coefficient_named(name): value for name, value in given.items()}
    absent = [c.name for c in model.coefficients if c.default is None and c.name not in given]
    if absent:
        raise InputError(
            f"{model.name} has no default for {', '.join(absent)}. Give "
            f"{flag('--coef', {absent[0]: 'VALUE'})}, or fit it with "
            f"{command('calibrate', flag('--model', model.name))}."
        )
    arrays = []
    for coefficient in model.coefficients:
        values = _coefficient_values(coefficient.name, given.get(coefficient.name, coefficient.default), grid)
        if coefficient.name in given and not is_lazy(values):
            unusable = np.isnan(values).all() or np.isinf(values).any()
            if unusable or (coefficient.low > 0 and (values <= 0).sum() > np.isfinite(values).sum() / 2):
                kind = "a positive number" if coefficient.low > 0 else "a number"
                raise InputError(f"The coefficient {coefficient.name} of {model.name} must be {kind}.")
        arrays.append(values)
    return Member(model, tuple(arrays))

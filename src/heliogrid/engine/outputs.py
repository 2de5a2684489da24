"""The variables of a result: how each follows from Rs, and its CF attributes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from heliogrid.core.blocks import Array
from heliogrid.engine.recipe import OUT_UNITS, Member, Recipe
from heliogrid.kernels.flags import FLAGS
from heliogrid.models.networks import Network
from heliogrid.solar.sky import diffuse_fraction, overhead_clearness

ON_THE_HORIZONTAL = "on the horizontal"  # a summary of a plane or the terrain puts its own surface here
_FLUX = "surface_downwelling_shortwave_flux_in_air"
# name: long name, CF standard name
RADIATION = {
    "rs": (f"global solar radiation {ON_THE_HORIZONTAL}", _FLUX),
    "rs_lower": ("lower bound of the 80 % prediction interval of rs", None),
    "rs_upper": ("upper bound of the 80 % prediction interval of rs", None),
    "ra": (f"extraterrestrial radiation {ON_THE_HORIZONTAL}", "toa_incoming_shortwave_flux"),
    "rso": ("clear-sky radiation (FAO-56)", f"{_FLUX}_assuming_clear_sky"),
    "diffuse": (
        f"diffuse radiation {ON_THE_HORIZONTAL}",
        "surface_diffuse_downwelling_shortwave_flux_in_air",
    ),
    "direct": (f"direct radiation {ON_THE_HORIZONTAL}", "surface_direct_downwelling_shortwave_flux_in_air"),
    "dni": ("direct normal irradiation", None),
}
_OTHERS: dict[str, dict[str, Any]] = {
    "kt": {"long_name": "clearness index, rs / ra", "units": "1"},
    "daylength": {"long_name": "day length", "units": "h"},
    "flags": {
        "long_name": "why a value is missing or deserves less trust",
        "flag_masks": np.array(list(FLAGS.values()), np.int8),
        "flag_meanings": " ".join(FLAGS),
    },
}
# The rows of the workspace that an extra is made from. Any other extra needs Ra.
_ROWS_FOR = {
    "dni": ("ra", "normal_ratio"),
    "rso": ("rso",),
    "daylength": ("daylength",),
    "flags": ("flags",),
    "coefficients": (),
}
INTERVAL_QUANTILES = (0.1, 0.9)
_CACHED_VALUES = 20_000  # worked on at a time, so that NumPy's temporaries stay in the CPU's cache


def list_variables(recipe: Recipe) -> list[str]:
    """List the variables of a result that have a time axis."""
    named = {"interval": ("rs_lower", "rs_upper"), "coefficients": ()}
    return ["rs", *(name for extra in recipe.extras for name in named.get(extra, (extra,))), *recipe.rows]


def rows_needed(recipe: Recipe) -> tuple[str, ...]:
    """List what the kernel has to hand out besides Rs."""
    rows = [row for extra in recipe.extras for row in _ROWS_FOR.get(extra, ("ra",))]
    if len(recipe.members) > 1:
        rows.append("flags")
    if "interval" in recipe.extras and any(member.interval is None for member in recipe.members):
        rows += ["network_choice", "tmin", "range", "range_31"]
    return tuple(dict.fromkeys([*rows, *recipe.rows]))


def cf_attributes(name: str, units: str) -> dict[str, Any]:
    """Give a variable's CF attributes. `units` is the unit of radiation."""
    if name not in RADIATION:
        return dict(_OTHERS.get(name, {}))
    long_name, standard_name = RADIATION[name]
    attrs = {"long_name": long_name, "units": units}
    if units == "W m-2":
        attrs["long_name"] += ", 24-hour mean"
    if standard_name:
        attrs["standard_name"] = standard_name
    return attrs | {"cell_methods": "time: mean"}


def clearness(rs: np.ndarray, ra: np.ndarray) -> np.ndarray:
    """Compute Kt = Rs / Ra, which is 0 in polar night."""
    return rs / np.where(ra > 0, ra, np.float32(1))


def interval_bounds(
    rs: np.ndarray, ra: np.ndarray, table: Array, width: np.ndarray | float = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Compute the lower and upper bound of Rs from a table of errors.

    `table` has three rows over knots: estimated Kt, rising, then the low and high quantile of its error.

    Further axes broadcast to the cells.
    """
    kt = clearness(rs, ra)
    knots, low_errors, high_errors = np.asarray(table, kt.dtype)
    below, above = (errors[0] + np.zeros_like(kt) for errors in (low_errors, high_errors))
    for k in range(1, len(knots)):
        share = ((kt - knots[k - 1]) / np.maximum(knots[k] - knots[k - 1], 1e-6)).clip(0, 1)
        below += share * (low_errors[k] - low_errors[k - 1])
        above += share * (high_errors[k] - high_errors[k - 1])
    lower, upper = ((kt + shift * width).clip(0, 1) * ra for shift in (below, above))
    return np.minimum(lower, rs).astype(np.float32), np.maximum(upper, rs).astype(np.float32)


def _bounds_by_network(networks: Sequence[Network], rows: Mapping[str, np.ndarray]) -> np.ndarray:
    """(lower or upper, step, ...cells): each value has the interval of the network that gave it."""
    bounds = np.full((2, *rows["rs"].shape), np.nan, np.float32)
    flat = {name: values.ravel() for name, values in rows.items()}
    for start in range(0, rows["rs"].size, _CACHED_VALUES):
        part = {name: values[start : start + _CACHED_VALUES] for name, values in flat.items()}
        lower, upper = bounds.reshape(2, -1)[:, start : start + _CACHED_VALUES]
        for index, network in enumerate(networks):
            chosen = part["network_choice"] == index
            if network.interval and chosen.any():
                rs, ra, table = part["rs"][chosen], part["ra"][chosen], np.array(network.interval.table)
                mean_range = part["range" if network.step == "monthly" else "range_31"][chosen]
                width = network.interval.width(part["tmin"][chosen], mean_range).astype(np.float32)
                lower[chosen], upper[chosen] = interval_bounds(rs, ra, table, width)
    return bounds


def compute_interval(member: Member, rows: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Compute the interval of a calibration, or else the model's own."""
    if member.interval is None:
        lower, upper = _bounds_by_network(member.model.networks, rows)
    else:
        lower, upper = interval_bounds(rows["rs"], rows["ra"], member.interval)
    return {"rs_lower": lower, "rs_upper": upper}


def _diffuse_share(kt: np.ndarray) -> np.ndarray:
    return diffuse_fraction(kt.ravel()).reshape(kt.shape)


def derive(recipe: Recipe, rows: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Derive every variable of the result, in its unit, from what the kernel gave."""
    made = dict(rows)
    if {"kt", "diffuse", "direct", "dni"} & set(recipe.extras):
        made["kt"] = clearness(made["rs"], made["ra"])
    if {"diffuse", "direct"} & set(recipe.extras):
        made["diffuse"] = made["rs"] * _diffuse_share(made["kt"])
        made["direct"] = made["rs"] - made["diffuse"]
    if "dni" in recipe.extras:
        ratio = np.where(made["ra"] > 0, made["normal_ratio"], np.float32(1))
        # A low sun lowers Kt without any cloud, and it is then that the beam counts most on a plane that
        # faces it.
        made["dni"] = made["rs"] * (1 - _diffuse_share(overhead_clearness(made["kt"], ratio))) * ratio
    factor = np.float32(OUT_UNITS[recipe.out_units])
    return {
        name: made[name] * factor if name in RADIATION and factor != 1 else made[name]
        for name in list_variables(recipe)
    }

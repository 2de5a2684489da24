"""Whether a model suits the weather that it is given."""

import numpy as np

from heliogrid.core.blocks import is_lazy
from heliogrid.core.matching import on_sphere
from heliogrid.core.weather import Weather
from heliogrid.engine.recipe import Member
from heliogrid.errors import InputError, warn
from heliogrid.kernels.flags import SMALL_RANGE
from heliogrid.messages import flag
from heliogrid.models.record import Model

_TROPIC = 23.5
_SAMPLED_ALONG_A_SIDE = 30  # cells
_DAYS_FOR_A_CLIMATE = 28


def is_monthly(weather: Weather) -> bool:
    """Tell whether the weather is monthly means."""
    return any(series.time.monthly for series in weather.series.values())


def small_range_limit(days: int) -> float:
    """Give the mean temperature range in degC, over so many days, below which a cell is like the sea.

    A few overcast days inland have a small range too, so a short run has a lower limit: 1.9 degC for two days
    and 2.8 for a week. At land stations, 1 or 2 in 1,000 spells of those lengths stay below it.
    """
    return SMALL_RANGE * min(days / _DAYS_FOR_A_CLIMATE, 1) ** (1 / 3)


def check_inputs(model: Model, weather: Weather) -> None:
    """Refuse weather that lacks a role of the model, or has steps that it cannot use."""
    weather.require(model.needs(weather.roles), model.name)
    if weather.provenance.is_yearly:
        raise InputError("These are yearly means, and radiation needs days or months. Give those.")
    if is_monthly(weather) and not model.takes_monthly_means:
        raise InputError(
            f"{model.name} reads neighbouring days, and these are monthly means. Use daily data, or a model "
            "such as learned or hargreaves."
        )


def _warn_about_place(model: Model, weather: Weather) -> None:
    lat, lon = weather.grid.lat, weather.grid.lon
    if is_lazy(lat) or is_lazy(lon):
        return
    if model.tropical and (np.abs(lat) > _TROPIC).any():
        warn(
            f"{model.name} is for the tropics, and the input reaches {np.nanmax(np.abs(lat)):.0f} degrees of "
            "latitude. Elsewhere it is wrong, not least in its seasons."
        )
    if site := model.site:
        lat, lon = np.broadcast_arrays(lat, site.lon if lon is None else lon)
        if weather.grid.is_map:
            sample = tuple(slice(None, None, max(size // _SAMPLED_ALONG_A_SIDE, 1)) for size in lat.shape)
            lat, lon = lat[sample], lon[sample]
        offsets_km = on_sphere(lat, lon) - on_sphere(np.array(site.lat), np.array(site.lon))
        farthest = np.nanmax(np.linalg.norm(offsets_km, axis=-1))
        if farthest > site.reach_km:
            warn(
                f"{model.name} was fitted for {site.name}, and the input lies up to {farthest:,.0f} km from "
                "there. That far away, calibrate or use a general model."
            )


def _takes_any_rain_as_wet(member: Member) -> bool:
    threshold = dict(zip(member.model.names, member.coefficients, strict=True)).get("threshold")
    return threshold is not None and not is_lazy(threshold) and not threshold.any()


def warn_if_unsuited(member: Member, weather: Weather) -> None:
    """Warn where a model is run outside the places, steps or inputs that it is meant for."""
    model = member.model
    step = "monthly" if is_monthly(weather) else "daily"
    if model.warning:
        warn(f"{model.name}: {model.warning}")
    if model.step and model.step != step:
        remedy = f" {flag('--monthly', True)} averages the inputs first." if step == "daily" else ""
        warn(f"{model.name} is meant for {model.step} values, and these are {step}.{remedy}")
    is_grid = weather.listed is None
    if is_grid and "precip" in weather.roles and _takes_any_rain_as_wet(member):
        warn(
            f"{model.name} takes any rain for a wet day, but reanalyses and climate models drizzle on most "
            f"days. For those, give {flag('--coef', {'threshold': 1})} (mm)."
        )
    if is_grid and "sunshine" in weather.roles and "sunshine" in model.optional:
        warn(
            f"{model.name} takes sunshine for measured hours. Those derived from a reanalysis are often far "
            "too long, and the estimate is then too high. For those, give "
            f"{flag('--var', {'sunshine': 'none'})}."
        )
    _warn_about_place(model, weather)

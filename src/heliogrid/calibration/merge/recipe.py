"""`estimate(merge=...)`: reads the stations, runs the model at them, and adds the merge to a recipe."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from heliogrid.calibration.measurements import place_measurements, read_measurements, screen_at_stations
from heliogrid.calibration.merge.merging import describe_days, prepare_merge
from heliogrid.calibration.merge.network import StationNetwork
from heliogrid.core import blocks
from heliogrid.core.blocks import Call, LazyArray
from heliogrid.core.grid import Grid
from heliogrid.core.matching import nearest_cells, on_sphere
from heliogrid.core.periods import monthly_mean, monthly_weather
from heliogrid.core.places import load_weather
from heliogrid.core.time_axis import TimeAxis
from heliogrid.core.weather import Series, Weather
from heliogrid.decode.reading import Reading, reading_for_radiation
from heliogrid.engine.merging import Merge
from heliogrid.engine.points import Picked, recipe_at_points, weather_at_points
from heliogrid.engine.recipe import MEGAJOULES, Recipe
from heliogrid.engine.run import run
from heliogrid.engine.suitability import check_inputs, is_monthly
from heliogrid.engine.sun import compute_ra
from heliogrid.errors import HeliogridWarning, InputError, listing, warn
from heliogrid.io.reading import Inputs, read_as_weather
from heliogrid.messages import command, flag

RecipeFor = Callable[[Weather], Recipe]  # the same model and options, on other weather
_SAME_STATION_KM = 5


def read_stations(merge: Inputs, reading: Reading, weather: Weather) -> Weather:
    """Read the measurements, and beside a table also the stations' own weather.

    Of the options for reading, those about `rs` and about tables apply to them.
    """
    on_map = weather.grid.is_map
    for_rs = reading_for_radiation(reading)
    own = Reading(var=for_rs.var, units=for_rs.units, **reading.table_options)
    own = own.only(["rs", *(() if on_map else weather.roles)])
    stations = read_as_weather(merge, own)
    if (stations.provenance.set_aside.keys() - {"rs"}) & reading.units.keys():  # its weather needs them too
        stations = read_as_weather(merge, replace(own, units=reading.units))
    stations = read_measurements(stations, flag("--merge"))
    if len(stations.grid.dims) > 1:
        raise InputError(
            f"{flag('--merge')} takes measurements at stations, and this is a grid "
            f"({stations.grid.describe()}). To fit the model to a grid of radiation, use "
            f"{command('calibrate', flag('--reference', 'FILE'))}."
        )
    stations = load_weather(place_measurements(stations, weather.grid))
    if not (stations.grid.lat_name and stations.grid.lon_name):
        raise InputError(
            f"{flag('--merge')} needs the latitude and longitude of each station. Add the columns lat and "
            f"lon, or give {flag('--stations', 'FILE')}."
        )
    return stations


def flat_positions(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Give the latitude and the longitude of each place, as flat arrays in degrees."""
    lat, lon = grid.positions()
    return np.broadcast_to(lat, grid.shape).ravel(), np.broadcast_to(lon, grid.shape).ravel()


def _find_station_cells(stations: Grid, grid: Grid) -> np.ndarray:
    """Find the flat index of the cell or place of the input that stands for each station; -1 if there is
    none.
    """
    lat, lon = flat_positions(stations)
    if grid.is_map:
        return np.where(np.isfinite(lat + lon), nearest_cells(grid, lat, lon), -1)
    places, points = on_sphere(*flat_positions(grid)), on_sphere(lat, lon)
    names = grid.labels()
    cells = np.full(len(points), -1)
    for station, name in enumerate(stations.labels()):
        near = np.linalg.norm(places - points[station], axis=-1)
        candidates = np.flatnonzero(near <= _SAME_STATION_KM)
        if len(candidates):  # of several places that are so near, its namesake, else the nearest
            cells[station] = min(candidates, key=lambda place: (names[place] != name, near[place]))
    return cells


def _on_own_weather(
    stations: Weather, weather: Weather, recipe_for: RecipeFor
) -> tuple[Weather, Recipe] | None:
    """Return the stations' own weather and the recipe for it, if the model can run on that."""
    own = replace(stations, series={role: s for role, s in stations.series.items() if role != "rs"})
    own = monthly_weather(own) if is_monthly(weather) else own
    try:
        with warnings.catch_warnings(action="ignore", category=HeliogridWarning):
            recipe = recipe_for(own)
        for member in recipe.members:
            check_inputs(member.model, own)
    except InputError:
        return None
    return own, recipe


def _model_at_stations(
    stations: Weather, weather: Weather, recipe: Recipe, recipe_for: RecipeFor
) -> tuple[Weather, Recipe, np.ndarray]:
    """Weather and a recipe on a list of places, and which of the stations those are."""
    cells = _find_station_cells(stations.grid, weather.grid)
    found = cells >= 0
    if (
        not weather.grid.is_map
        and not found.all()
        and (own := _on_own_weather(stations, weather, recipe_for))
    ):
        return *own, np.isfinite(np.add(*flat_positions(stations.grid)))
    if weather.grid.is_map:
        fault, remedy = "lie outside the grid", "Check their positions, or give weather that covers them."
    else:
        fault, remedy = "have no weather", "Give tmax and tmin, and whatever else the model needs, beside rs."
    if not found.any():
        raise InputError(f"All the stations of {flag('--merge')} {fault}. {remedy}")
    if not found.all():
        warn(f"These stations {fault} and are left out: {listing(stations.grid.labels()[~found], 12)}.")
    lat, lon = flat_positions(stations.grid)
    table = pd.DataFrame({"lat": lat, "lon": lon}, stations.grid.labels())
    picked = Picked(weather.grid, cells[found], table[found])
    return weather_at_points(replace(weather, listed=None), picked), recipe_at_points(recipe, picked), found


def _measured_on(stations: Weather, steps: TimeAxis, geometry: str) -> Series:
    """Return the screened measurements, (step, station), on those of `steps` that the stations have."""
    screened, time = screen_at_stations(stations, geometry=geometry)
    values = screened.values
    if time.monthly and not steps.monthly:
        raise InputError(
            f"{flag('--merge')} holds monthly means, and the weather is daily. Add {flag('--monthly', True)}."
        )
    if steps.monthly and not time.monthly:
        values, time = monthly_mean(values, time)[:2]
    if time.family != steps.family and not steps.monthly:
        raise InputError(
            f"The weather has the {steps.calendar} calendar, so its days are not those that the stations "
            f"measured. For a climate model, use {command('calibrate', flag('--climatology', 'FILE'))} in "
            f"place of {flag('--merge')}."
        )
    shared = steps[np.isin(steps.numbers, time.numbers)]
    if not len(shared):
        raise InputError(
            f"The periods do not overlap: {flag('--merge')} covers {time.period()}, and the weather "
            f"{steps.period()}. Merging needs the same days. To use other years, run {command('calibrate')} "
            "on them."
        )
    return Series(blocks.reindex_steps(values, time.numbers, shared.numbers), shared)


def _prepared(network: StationNetwork, model_ra: np.ndarray, output: TimeAxis, *chunks: np.ndarray) -> Merge:
    """`chunks` are the model's Rs, whose Ra is that of the cells' centres and not of the stations."""
    modelled = np.concatenate(chunks).reshape(network.measured.shape)
    to_station = network.ra / np.where(model_ra > 0, model_ra, np.nan)
    return prepare_merge(replace(network, modelled=modelled * to_station), output)


def _lazily(
    network: StationNetwork, model_ra: np.ndarray, output: TimeAxis, modelled: LazyArray
) -> LazyArray:
    """Return a dask array of no dimensions that computes to the `Merge`."""
    modelled = blocks.under_other_keys(modelled.rechunk({1: -1}), "stations")
    name = f"prepare-merge-{blocks.token(network, output, modelled)}"
    chunks = [(modelled.name, position, 0) for position in range(modelled.numblocks[0])]
    call = Call(partial(_prepared, network, model_ra, output), chunks)
    return blocks.map_tiles(name, (), lambda *_: call, [modelled], object)


def add_merge(
    recipe: Recipe,
    weather: Weather,
    stations: Weather,
    recipe_for: RecipeFor,
    output: TimeAxis,
    at_once: bool,
) -> Recipe:
    """Add to a recipe the stations' correction of its estimate, on the steps of `output`.

    The correction needs the model at the stations on every day that they measured. On lazy weather that
    first pass is left in the graph, unless it is wanted `at_once`.
    """
    weather.grid.require_one_member()
    lon = weather.grid.lon
    if lon is None:
        raise InputError(
            f"{flag('--merge')} needs longitudes, and the weather has none. Add them, or give "
            f"{flag('--lon')}."
        )
    own_weather, own_recipe, kept = _model_at_stations(stations, weather, recipe, recipe_for)
    needed = [role for member in own_recipe.members for role in member.model.needs(own_weather.roles)]
    measured = _measured_on(stations, own_weather.steps_of(needed or own_weather.series), recipe.geometry)
    time = measured.time
    own_recipe = replace(own_recipe, extras=(), out_units=MEGAJOULES, mask=None)
    modelled = run(own_weather, own_recipe, time, judged=False).arrays["rs"]
    model_lat = np.broadcast_to(np.asarray(own_weather.grid.lat), own_weather.grid.shape).ravel()
    if modelled.size != len(time) * kept.sum():  # on their own weather, stations without a position ran too
        modelled, model_lat = modelled[:, kept], model_lat[kept]

    lat, station_lon = (degrees[kept] for degrees in flat_positions(stations.grid))
    ra, model_ra = compute_ra(time, lat, recipe.geometry), compute_ra(time, model_lat, recipe.geometry)
    names, values = stations.grid.labels()[kept], measured.values[:, kept]
    network = StationNetwork(names, lat, station_lon, time.numbers, values, np.empty(0), ra)
    measured_days = time.numbers[np.isfinite(values).any(1)]
    if (count := np.isin(output.numbers, measured_days).sum()) < len(output) / 2:
        steps = "months" if output.monthly else "days"
        warn(
            f"{flag('--merge')} has measurements on only {count:,} of the {len(output):,} {steps} from "
            f"{output.period()}. The others are the model's alone."
        )
    merge: Merge | LazyArray
    if blocks.is_lazy(modelled) and not at_once:
        merge, attrs = (
            _lazily(network, model_ra, output, modelled),
            {"merged": f"{describe_days(measured_days, output)} by measurements at stations"},
        )
    else:
        merge = _prepared(network, model_ra, output, np.asarray(modelled))
        attrs = dict(merge.attrs)
    maps = {**recipe.maps, "lon": np.asarray(lon)}
    return replace(recipe, merge=merge, maps=maps, attrs={**recipe.attrs, **attrs})

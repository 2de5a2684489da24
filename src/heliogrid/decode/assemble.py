"""From Datasets as they come to weather by role. Files and a user's own Dataset go the same way."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from heliogrid.core import matching
from heliogrid.core import vocabulary as words
from heliogrid.core.blocks import Array
from heliogrid.core.grid import Grid, check_latitudes
from heliogrid.core.origins import DateOrigin, Origin, Step
from heliogrid.core.provenance import Cause, Provenance, SetAside
from heliogrid.core.stored_provenance import PROVENANCE_ATTRIBUTE, provenance_from_json
from heliogrid.core.weather import LISTED, Series, Weather
from heliogrid.decode import roles
from heliogrid.decode.account import enter_fields
from heliogrid.decode.claims import (
    Claims,
    choose_fields,
    claims_by_role,
    date_claims_by_option,
    find_claimed_derivations,
    leading_field,
)
from heliogrid.decode.conventions import hours_of_extreme
from heliogrid.decode.crs_check import without_false_crs
from heliogrid.decode.derived import roles_made_from
from heliogrid.decode.fields import Field, Source, list_fields
from heliogrid.decode.joining import FieldPart, Joined
from heliogrid.decode.model_runs import check_one_run
from heliogrid.decode.reading import Reading
from heliogrid.decode.series import decode_fixed_map, decode_series, step_extreme_fault
from heliogrid.decode.time.frequency import settle_dates
from heliogrid.decode.time.override import parse_dates_option
from heliogrid.decode.units.assumed import check_assumed_units
from heliogrid.errors import InputError, check_choice
from heliogrid.messages import flag
from heliogrid.models.inputs import LIMITS, PAIR


def check_reading(reading: Reading) -> None:
    """Refuse options that no input could make right."""
    for role in reading.units:
        check_choice("role", role, words.NAMEABLE)
    if reading.lat is not None:
        check_latitudes(np.array(reading.lat))
    limits = LIMITS["elevation"]
    if reading.elevation is not None and not limits.low <= reading.elevation <= limits.high:
        raise InputError(f"{flag('--elevation')} is in metres, and {reading.elevation:g} is not on Earth.")
    parse_dates_option(reading.dates)


class _Decoded(NamedTuple):
    series: dict[str, Series]  # by daily role
    origin: Origin


def _other_steps_error(origin: Origin) -> InputError:
    return InputError(
        f"{origin.label} differs from the other inputs in its calendar, or in being daily or monthly. Give "
        "inputs of one kind."
    )


def _is_skin_temperature(field: Field) -> bool:
    return field.name == "t" and field.variable.attrs.get("GRIB_typeOfLevel") == "surface"


class _Assembly:
    """Adds one role after another to `weather`, on the grid of the leading field."""

    def __init__(self, leader: Field, claims: Claims, reading: Reading, provenance: Provenance) -> None:
        self.leader, self.claims, self.reading, self.provenance = leader, claims, reading, provenance
        self.whole = leader.grid.located(reading.lat, reading.lon)
        self.grid, self.cropped = self.whole, dict[str, np.ndarray]()
        if leader.grid.lat_name:
            self.grid = without_false_crs(self.whole, str(leader), provenance)
        if reading.bbox is not None:
            self.grid, self.cropped = matching.crop(self.grid, reading.bbox)
        self.weather = Weather(self.grid, {}, {}, provenance)
        self.dates: DateOrigin | None = None  # of the last role that was read
        self.derivations = find_claimed_derivations(claims)
        self.chosen: dict[str, list[Field]] = {}  # for each role that was looked at
        self.first_fields: list[Field] = []  # of the first role that was read, with their dates settled

    def piece(self, field: Field, fixed: bool = False) -> FieldPart:
        index: matching.CellMatch | None
        if field.source is self.leader.source and set(field.grid.dims) <= set(self.whole.dims):
            index = {dim: (dim, np.arange(size)) for dim, size in field.grid.sizes.items()}
        else:
            index = matching.match_grids(self.whole, field.grid, may_be_larger=fixed)
        if index is None:
            raise matching.grids_differ(str(field), field.grid, str(self.leader), self.whole)
        index = {
            dim: (its_dim, places[self.cropped.get(dim, slice(None))])
            for dim, (its_dim, places) in index.items()
        }
        return FieldPart(field, index, dict(self.grid.sizes))

    def _reading_for(self, role: str, subdaily: bool) -> Reading:
        """--units tmax and --units temperature stand in for each other where one gives the other."""
        units = self.reading.units
        if role == "temperature" and role not in units:
            return replace(self.reading, units={role: units.get("tmax", units.get("tmean", ""))})
        if role in PAIR and role not in units and subdaily:
            return replace(self.reading, units={role: units.get("temperature", "")})
        return self.reading

    def series(self, role: str) -> _Decoded:
        claims, option = self.claims[role], parse_dates_option(self.reading.dates)
        own = Provenance()  # its notes are kept only if the role can be used
        if option is not None and option.first is not None:
            claims = date_claims_by_option(claims, option, own)
        fields, evidence = choose_fields(role, claims)
        self.chosen[role] = fields
        fields, self.dates = settle_dates(role, fields, option, own)
        check_one_run(fields, self.first_fields)
        joined = Joined([self.piece(field) for field in fields])
        if fault := step_extreme_fault(fields[0].label, joined):
            raise InputError(fault)
        made, origin = decode_series(
            role, joined, evidence, self.grid, self._reading_for(role, joined.subdaily), own
        )
        self.first_fields = self.first_fields or fields
        if _is_skin_temperature(fields[0]):
            own.doubt(
                f"{joined} is on the level of the surface, and may be the ground's temperature, not the "
                "air's."
            )
        for assumption in dict.fromkeys(each for field in fields for each in field.source.assumptions):
            self.provenance.assume(assumption)
        self.provenance.notes += own.notes
        if role == "rs" and self._is_daylight_mean(fields[0]):
            return self._over_daylight(_Decoded(made, origin), fields[0])
        return _Decoded({"tmean": made[role]} if role in made and role == "temperature" else made, origin)

    def _is_daylight_mean(self, field: Field) -> bool:
        text = f"{roles.describing_words(field.label)} {field.source.dataset.attrs.get('source', '')}".lower()
        beside_day_length = field.name.lower() == "srad" and "daylight" in self.claims
        return beside_day_length or re.search(words.DAYLIGHT_MEAN, text) is not None

    def _over_daylight(self, flux: _Decoded, field: Field) -> _Decoded:
        if "daylight" not in self.claims:
            raise InputError(
                f"{field} is a mean over daylight hours. Add Daymet's day length (dayl) to the inputs."
            )
        return self._combined("rs", flux, self.series("daylight"), lambda rs, seconds: rs * seconds / 86400)

    def _combined(
        self, role: str, first: _Decoded, second: _Decoded, how: Callable[[Array, Array], Array]
    ) -> _Decoded:
        (one,), (other,) = first.series.values(), second.series.values()
        if (one.time.monthly, one.time.family) != (other.time.monthly, other.time.family):
            raise _other_steps_error(second.origin)
        pair = Weather(self.grid, {"first": one, "second": other}, {}, self.provenance)
        values = how(pair.values("first", one.time), pair.values("second", one.time))
        return _Decoded(
            {role: Series(values, one.time)}, replace(first.origin, combined_with=second.origin.label)
        )

    def derived(self, role: str) -> _Decoded:
        first, second, combine = self.derivations[role]
        return self._combined(role, self.series(first), self.series(second), combine)

    def _add(self, role: str) -> None:
        weather, provenance = self.weather, self.provenance
        if role in words.FIXED_ROLES:
            fields, evidence = choose_fields(role, self.claims[role])
            self.chosen[role] = fields
            piece = self.piece(fields[0], fixed=True)
            weather.fixed[role], provenance.origins[role] = decode_fixed_map(
                role, piece, evidence, self.reading, provenance
            )
            return
        made, origin = self.series(role) if role in self.claims else self.derived(role)
        for name, series in made.items():
            first = next(iter(weather.series.values()), series).time
            if (series.time.monthly, series.time.family) != (first.monthly, first.family):
                raise _other_steps_error(origin)
            if name not in weather.series and not self._must_not_stand_in(role, name):
                weather.series[name], provenance.origins[name] = series, origin
                provenance.set_aside.pop(name, None)
                provenance.dates = provenance.dates or self.dates

    def _must_not_stand_in(self, role: str, name: str) -> bool:
        """A fault in true daily extremes is the user's to see, not one to cover with hourly values."""
        if (
            role == name
            or name not in PAIR
            or name not in self.provenance.set_aside
            or name not in self.claims
        ):
            return False
        field, _ = self.claims[name][0]
        return hours_of_extreme(field.label) is None

    def add_if_wanted(self, role: str) -> None:
        wanted = [
            name
            for name in roles_made_from(role)
            if name in self.reading.roles and name not in self.weather.roles
        ]
        if wanted and (role in self.claims or role in self.derivations):
            try:
                self._add(role)
            except InputError as error:
                for name in wanted:
                    self.provenance.set_aside.setdefault(name, SetAside(Cause.UNREADABLE, error.marked))


def _start_provenance(sources: Sequence[Source], fields: Sequence[Field]) -> Provenance:
    files = (file for source in sources for file in source.files or [source.file])
    return Provenance(
        inputs=list(dict.fromkeys(filter(None, files))),
        is_yearly=any(source.dataset.attrs.get("frequency") == "yr" for source in sources),
        variables=list(dict.fromkeys(field.name for field in fields)),
    )


def decode_sources(sources: Sequence[Source], reading: Reading) -> Weather:
    """Recognise the roles. A role that cannot be used leaves its reason in the provenance."""
    check_reading(reading)
    folders = roles.own_folders([source.file for source in sources])
    fields = [
        field
        for source, folder in zip(sources, folders, strict=True)
        for field in list_fields(source, folder)
    ]
    provenance = _start_provenance(sources, fields)
    claims = claims_by_role(fields, reading, provenance)
    provenance.roles_held = sorted({*claims, *find_claimed_derivations(claims)})
    leader = leading_field(claims, reading)
    if leader is None:
        enter_fields(fields, claims, {}, provenance)
        return Weather(Grid({}, {}), {}, {}, provenance)
    assembly = _Assembly(leader, claims, reading, provenance)
    for role in (*words.ROLES, "land"):
        assembly.add_if_wanted(role)
    weather = assembly.weather
    if reading.elevation is not None and "elevation" not in weather.fixed:
        weather.fixed["elevation"] = np.full((1,) * len(weather.grid.dims), reading.elevation, np.float32)
        provenance.origins["elevation"] = Origin(given_metres=reading.elevation)
    if reading.lat is not None and leader.grid.lat_name:
        provenance.ignore_option(f"{flag('--lat')} is not used, since the input has latitudes of its own.")
    if reading.dates == "daily" and provenance.dates and provenance.dates.step is Step.SUB_DAILY:
        provenance.ignore_option(
            f"{flag('--dates', 'daily')} has no effect on temperatures that have several steps a day."
        )
    if weather.grid.lat_name:
        check_latitudes(weather.grid.lat)
    enter_fields(fields, claims, assembly.chosen, provenance)
    check_assumed_units(weather, may_read=not any(field.variable.chunks for field in fields))
    return weather


def _still_true(of_files: DateOrigin, of_dataset: DateOrigin | None) -> DateOrigin | None:
    """Keep how the files were dated, unless the user has since made months of their days, or the reverse."""
    is_monthly_now = of_dataset is not None and of_dataset.step is Step.MONTHLY
    return of_files if (of_files.step is Step.MONTHLY) == is_monthly_now else of_dataset


def decode_dataset(dataset: xr.Dataset, reading: Reading) -> Weather:
    """Decode a Dataset that a user opened, or one from `open_weather` with its provenance."""
    if not isinstance(dataset, xr.Dataset):
        raise InputError(
            f"Expected an xarray Dataset, got {type(dataset).__name__}. open_weather reads files."
        )
    weather = decode_sources([Source(dataset)], reading)
    if PROVENANCE_ATTRIBUTE in dataset.attrs:
        earlier, provenance = provenance_from_json(dataset.attrs[PROVENANCE_ATTRIBUTE]), weather.provenance
        provenance.inputs, provenance.variables, provenance.is_yearly = (
            earlier.inputs,
            earlier.variables,
            earlier.is_yearly,
        )
        provenance.roles_held = earlier.roles_held
        provenance.account = earlier.account or provenance.account
        if reading.dates is None and earlier.dates:
            provenance.dates = _still_true(earlier.dates, provenance.dates)
        for role, origin in earlier.origins.items():
            if role in dataset and role not in (*reading.var, *reading.units, *provenance.set_aside):
                provenance.origins[role] = origin
        provenance.set_aside = {**earlier.set_aside, **provenance.set_aside}
    if (
        LISTED in dataset.coords
        and weather.series
        and set(dataset[LISTED].dims) == {"time", *weather.grid.dims}
    ):
        listed = dataset[LISTED].transpose("time", *weather.grid.dims).sortby("time")
        weather.listed = Series(listed.data, next(iter(weather.series.values())).time)
    return weather

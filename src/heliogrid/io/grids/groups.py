"""Makes each group of a NetCDF-4 file or a Zarr store stand on its own, after section 2.7 of CF."""

import posixpath
from collections.abc import Iterator
from dataclasses import replace

from heliogrid.core import vocabulary as words
from heliogrid.core.vocabulary import matches
from heliogrid.decode.roles import Label, recognise_role
from heliogrid.io.grids.contents import FileAttrs, GridContents, StoredVariable, is_cf_time

_REFERRING_ATTRS = ("coordinates", "grid_mapping", "bounds", "climatology")
_PLACING_NAMES = "|".join(
    (words.LATITUDE_NAMES, words.LONGITUDE_NAMES, words.TIME_NAMES, words.STATION_NAMES)
)


def _ancestors(path: str) -> list[str]:
    """Nearest first."""
    return [] if path == "/" else [posixpath.dirname(path), *_ancestors(posixpath.dirname(path))]


def _references(variable: StoredVariable) -> list[str]:
    named = " ".join(str(variable.attrs.get(key, "")) for key in _REFERRING_ATTRS)
    return named.replace(":", " ").split()


def _strip_group_paths(variable: StoredVariable) -> StoredVariable:
    bare = {
        key: " ".join(map(posixpath.basename, str(variable.attrs[key]).split()))
        for key in _REFERRING_ATTRS
        if key in variable.attrs
    }
    return variable._replace(attrs=variable.attrs | bare)


def _is_coordinate(name: str, variable: StoredVariable) -> bool:
    is_mapping = "grid_mapping_name" in variable.attrs or "crs_wkt" in variable.attrs
    return variable.dims == (name,) or is_mapping or is_cf_time(variable) or matches(_PLACING_NAMES, name)


def _data_names(group: GridContents) -> list[str]:
    referred_to = {posixpath.basename(name) for v in group.variables.values() for name in _references(v)}
    return [
        name
        for name, variable in group.variables.items()
        if variable.dims and name not in referred_to and not _is_coordinate(name, variable)
    ]


def _candidates(path: str, groups: dict[str, GridContents]) -> Iterator[tuple[str, StoredVariable]]:
    """Return the variables that a group may borrow: its ancestors', then those of groups of
    coordinates only.
    """
    lateral = [other for other, group in groups.items() if not _data_names(group)]
    lateral.sort(key=lambda other: -len(posixpath.commonpath([other, path])))
    for other in (*_ancestors(path), *lateral):
        yield from groups[other].variables.items()


def _referred_to(reference: str, path: str, groups: dict[str, GridContents]) -> StoredVariable | None:
    if "/" not in reference:
        return next((variable for name, variable in _candidates(path, groups) if name == reference), None)
    holder, name = posixpath.split(posixpath.normpath(posixpath.join(path, reference)))
    return groups[holder].variables.get(name) if holder in groups else None


def _inherit_coordinates(path: str, groups: dict[str, GridContents]) -> dict[str, StoredVariable]:
    variables, sizes = dict(groups[path].variables), groups[path].sizes

    def borrow_references() -> None:
        for reference in [name for variable in variables.values() for name in _references(variable)]:
            if (found := _referred_to(reference, path, groups)) is not None:
                variables.setdefault(posixpath.basename(reference), found)

    borrow_references()
    for name, variable in _candidates(path, groups):
        fits = tuple(sizes.get(dim) for dim in variable.dims) == variable.values.shape
        if fits and _is_coordinate(name, variable):
            variables.setdefault(name, variable)
    borrow_references()  # the bounds of what was borrowed
    return {name: _strip_group_paths(variable) for name, variable in variables.items()}


def _named_for_role(name: str, variable: StoredVariable, group_name: str) -> str:
    """The only variable of a group takes the group's name, if that says more: /tmax/values becomes tmax."""
    by_itself, by_group = (
        recognise_role(Label(name, dict(variable.attrs.items()))),
        recognise_role(Label(group_name, {})),
    )
    says_little = by_itself is None or by_itself.role == "temperature"
    return group_name if by_group and says_little else name


def flatten_groups(groups: dict[str, GridContents]) -> list[GridContents]:
    """List the groups that hold data, each with the coordinates and attributes that it inherits.

    `groups` is by path, such as "/" and "/daily". --var can name a variable by its path, as daily/tmax.
    """
    if len(groups) == 1:
        return list(groups.values())
    found = []
    for path, group in groups.items():
        names = _data_names(group)
        if not names:
            continue
        variables = _inherit_coordinates(path, groups)
        for name in names if path != "/" else ():
            variable = variables.pop(name)
            known_as = _named_for_role(name, variable, posixpath.basename(path)) if len(names) == 1 else name
            variables[known_as] = variable._replace(attrs=variable.attrs | {"heading": f"{path[1:]}/{name}"})
        attrs: FileAttrs = {}
        for holder in reversed([path, *_ancestors(path)]):
            attrs |= groups[holder].attrs
        found.append(replace(group, variables=variables, attrs=attrs))
    return found or [groups["/"]]

"""What a land mask is used for: the cells to keep, and Hargreaves' coastal coefficient."""

import numpy as np

from heliogrid.core.blocks import Array
from heliogrid.core.matching import on_sphere
from heliogrid.core.weather import Weather
from heliogrid.errors import InputError
from heliogrid.messages import flag
from heliogrid.models.hargreaves import COASTAL_K, INLAND_K


def _land(weather: Weather, purpose: str) -> Array:
    if "land" not in weather.fixed:
        set_aside = weather.provenance.set_aside.get("land")
        remedy = f"Add a land fraction such as lsm or sftlf to the inputs, or give {flag('--mask')}."
        problem = set_aside.message if set_aside else remedy
        raise InputError(f"{purpose} needs a land mask. {problem}")
    return (weather.fixed["land"] >= 0.5).astype(np.float32)


def _coastal_k(weather: Weather, land: Array, reach_km: float) -> np.ndarray:
    from scipy.spatial import KDTree

    *position, on_land = np.broadcast_arrays(*weather.grid.positions(), np.asarray(land))
    cells = np.nan_to_num(on_sphere(*position))
    distance = KDTree(cells[on_land == 0]).query(cells, distance_upper_bound=reach_km + 1e-6)[0]
    return np.broadcast_to(np.where(np.isfinite(distance), COASTAL_K, INLAND_K), weather.grid.shape)


def find_kept_cells(weather: Weather, mask: Array | None, land_only: bool) -> Array | None:
    """Combine the mask with the land, if only land is wanted. None keeps every cell."""
    if not land_only:
        return mask
    land = _land(weather, flag("--land-only", True))
    return land if mask is None else land * mask


def map_coastal_coefficient(weather: Weather, mask: Array | None, coast_km: float) -> dict[str, Array]:
    """Give Hargreaves' k as a map. Where the inputs have no land fraction, the mask stands for the land."""
    land = mask if mask is not None and "land" not in weather.fixed else _land(weather, flag("--coast-km"))
    return {"k": _coastal_k(weather, land, coast_km)}

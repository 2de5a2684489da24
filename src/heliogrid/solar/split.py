"""The split of a day's radiation into beam and diffuse, and what a sloping surface receives of each."""

import numpy as np
from numpy import float32 as f32

from heliogrid.numerics.equations import equation
from heliogrid.numerics.jit import kernel
from heliogrid.solar.sky import direct_share


@equation
def daily_beam(rs: float, ra: float, air_mass: float) -> float:
    """Return the beam in a day's global radiation on the horizontal, in the unit of `rs` and `ra`.

    Whatever `rs` holds beyond Ra is twilight, and so diffuse.
    """
    sunlight = min(rs, ra)
    kt = sunlight / ra if ra > 0 else 0
    return sunlight * direct_share(kt, air_mass)


@equation
def hay_davies(
    rs: float, beam: float, ra: float, beam_factor: float, sky_view: float, albedo: float
) -> float:
    """Return a day's radiation on a surface, from `rs`, its `beam` and `ra` on the horizontal.

    After Hay and Davies (1980): the clearer the sky, the more of the diffuse part comes from round the sun,
    and that falls on the surface as the beam does. The ground in view reflects `rs` evenly.
    """
    anisotropy = beam / ra if ra > 0 else 0
    circumsolar = anisotropy * (min(rs, ra) - beam)  # twilight has no sun to gather round
    from_sun = (beam + circumsolar) * beam_factor
    from_sky = (rs - beam - circumsolar) * sky_view
    from_ground = albedo * rs * (1 - sky_view)
    return from_sun + from_sky + from_ground


@equation
def mean_air_mass(flat_cosine: float) -> float:
    """Of the day's beam. It is also the beam that faces the sun over that on flat ground."""
    return 1 / max(flat_cosine, 1e-20)


@kernel
def on_surface(
    rs: np.ndarray,
    ra: np.ndarray,
    flat_cosine: np.ndarray,
    surface_cosine: np.ndarray,
    sky_view: np.ndarray,
    albedo: f32,
) -> tuple[np.ndarray, np.ndarray]:
    """One day's global and direct radiation on each cell's surface.

    The arrays are float32, by cell, and the cosines are those of a `ClearDay`.
    """
    beam, beam_factor, total = np.empty_like(rs), np.empty_like(rs), np.empty_like(rs)
    for i in range(len(rs)):
        air_mass = mean_air_mass(flat_cosine[i])
        beam[i] = daily_beam(rs[i], ra[i], air_mass)
        beam_factor[i] = surface_cosine[i] * air_mass
    for i in range(len(rs)):
        total[i] = hay_davies(rs[i], beam[i], ra[i], beam_factor[i], sky_view[i], albedo)
    for i in range(len(rs)):
        beam[i] *= beam_factor[i]
    return total, beam

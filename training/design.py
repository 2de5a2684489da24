"""The networks of the learned model, their inputs, and the places that are left out together."""

from dataclasses import dataclass
from functools import partial

ROOT_RANGE = "sqrt(dT)"
ROOT_MEAN_RANGE = "sqrt(range_31)"
# About in proportion to the pressure over the sun's mean height.
AIR_MASS = "(1 - z / 9500) * N / max(Ra, 0.01)"
RANGE_DEVIATION = "sqrt(max(range_square_31 - range_31 * range_31, 0))"
RELATIVE_RANGE = "dT / (range_31 + 1)"
DAY_LENGTH = "N"

THE_DAY = (ROOT_RANGE, "tmin", AIR_MASS)
RANGES = (*THE_DAY, ROOT_MEAN_RANGE, "dT2")
TEMPERATURE = (
    *RANGES,
    *(RELATIVE_RANGE, RANGE_DEVIATION, "tmax - tmax_31", DAY_LENGTH),
    *("tmax_before - tmax", "tmax_after - tmax", "tmin_before - tmin", "tmin_after - tmin"),
)
# The kernel takes inputs four at a time, so twelve cost a quarter less than thirteen.
TWELVE_OF_TEMPERATURE = tuple(term for term in TEMPERATURE if term != RELATIVE_RANGE)
RAIN_TODAY = ("log(precip)", "min(precip, 1)")
RAIN = (*RAIN_TODAY, "log(precip_before)", "log(precip_after)")
SUNSHINE_FRACTION = "min(S / max(N, 0.1), 1)"
SUNSHINE = (SUNSHINE_FRACTION, f"sqrt({SUNSHINE_FRACTION})")

# A value is flagged as extrapolated where one of these lies beyond what training held.
WATCHED = (ROOT_RANGE, ROOT_MEAN_RANGE, "tmin")

# Exceptions to a design's `noise`. Day length gives away the latitude, so it is blurred until the network
# cannot learn places by it. Sunshine is nearly the answer, so it is left sharp.
NOISE = {DAY_LENGTH: 0.7} | dict.fromkeys(SUNSHINE, 0.02)


@dataclass(frozen=True)
class Design:
    """One network. `needs` are the roles that it reads besides temperature."""

    step: str
    needs: tuple[str, ...]
    terms: tuple[str, ...]
    hidden: tuple[int, ...] = (16, 8)
    updates: int = 8000
    noise: float = 0.1  # added to each standardised input in training
    # Few of the networks record sunshine, and their instruments differ. So the target is drawn by this
    # share towards Angstrom's defaults, which hold worldwide.
    angstrom_share: float = 0.0

    @property
    def name(self) -> str:
        return f"{self.step} {'+'.join(self.needs) or 'temperature'}"


_with_sunshine = partial(Design, "daily", updates=4000, angstrom_share=0.15)
_with_cloud = partial(Design, "daily", hidden=(24, 12), noise=0.05)
_with_rain = partial(Design, "daily", hidden=(24, 12), updates=12000)
_monthly = partial(Design, "monthly", updates=3000, noise=0.2)

# Best first: each day takes the first network whose inputs it has. Few places have cloud cover or sunshine,
# so those networks get fewer inputs. The one for temperature alone is small, as it runs on most maps.
DESIGNS = (
    _with_sunshine(("sunshine", "precip"), (*THE_DAY, *SUNSHINE, *RAIN_TODAY)),
    _with_sunshine(("sunshine",), (*THE_DAY, *SUNSHINE)),
    _with_cloud(("cloud", "precip", "rh"), (*RANGES, "cloud", *RAIN, "rh")),
    _with_cloud(("cloud", "precip"), (*RANGES, "cloud", *RAIN)),
    _with_cloud(("cloud", "rh"), (*RANGES, "cloud", "rh")),
    _with_cloud(("cloud",), (*RANGES, "cloud")),
    _with_rain(("precip", "rh"), (*TEMPERATURE, *RAIN, "rh")),
    _with_rain(("precip",), (*TEMPERATURE, *RAIN)),
    Design("daily", ("rh",), (*TEMPERATURE, "rh")),
    Design("daily", (), TWELVE_OF_TEMPERATURE, hidden=(12, 4), updates=12000),
    # On monthly means nothing that was learned beat Angstrom's defaults, and humidity did not help.
    _monthly(("sunshine",), (SUNSHINE_FRACTION,), angstrom_share=1.0),
    _monthly(("cloud", "precip"), (*THE_DAY, "cloud", "log(precip)")),
    _monthly(("cloud",), (*THE_DAY, "cloud")),
    _monthly(("precip",), (*THE_DAY, "log(precip)")),
    _monthly((), THE_DAY),
)

# Station networks leave together with the grid cells of their part of the world, so that a climate which is
# scored has not been seen in either form.
FOLDS = {
    "Europe": ("Europe", "knmi", "meteoswiss", "flux"),
    "North America": ("North America", "uscrn", "usagri"),
    "South America and the sea": ("inmet", "chile", "open sea"),
    "East Asia": ("China and Central Asia", "jma", "kma", "national"),
    "South Asia": ("South Asia", "Southeast Asia", "cwa", "single"),
    "Africa": ("West and Central Africa", "East Africa", "North Africa and Middle East"),
}
FOLD_OF = {network: fold for fold, networks in FOLDS.items() for network in networks}

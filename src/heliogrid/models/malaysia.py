"""PM1 to PM12 of the Malaysia study, in float64, for reproducing the paper only.

They hold terms like cos(901554.887 T), so the last digit of an input decides the result. Inputs are therefore
read as the six-digit decimals that they were typed as, not as their float32 neighbours.

Each gives Rs in MJ m-2 d-1. Inside are the paper's letters and units: t in degC, cloud c and humidity h as
fractions, rain r in m, pressure p in Pa, wind w and gust g in m/s, and radiation in W m-2.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy import arccos, arctan, cos, log, nan, sin, sqrt

from heliogrid.models.declare import argument_names, model_from_function
from heliogrid.models.record import Model, Site

_DIGITS = 6
_MEGAJOULES_PER_WATT = 0.0864


def _decimal(value: float, power_of_ten: int) -> float:
    """value * 10 ** power_of_ten, correctly rounded from its decimal digits."""
    if not 0 < abs(value) < 1e5:
        return np.float64(value)
    places = _DIGITS - 1 - math.floor(math.log10(abs(np.float64(value))))
    digits, shift = np.rint(np.float64(value) * 10.0**places), places - power_of_ten
    return digits / 10.0**shift if shift >= 0 else digits * 10.0**-shift


def pm1(tmean: float) -> float:
    t = _decimal(tmean, 0)
    return _MEGAJOULES_PER_WATT * (213.243 + 18.672 * cos(901554.887 * t) + 13.732 * sin(17.845 * t))


def pm2(cloud: float) -> float:
    c = _decimal(cloud, 0)
    watts = 267.782 + 2.473 * sin(1.506e5 * c) / c - 169.159 * c - 17.668 * arctan(sin(219.461 * c))
    return _MEGAJOULES_PER_WATT * watts


def pm3(precip: float) -> float:
    r = _decimal(precip, -3)
    watts = 207.566 + 1.514 / cos(1961943.716 * r) + 16.482 * cos(2.576 + 975194.98 * r)
    return _MEGAJOULES_PER_WATT * watts


def pm4(rh: float) -> float:
    h = _decimal(rh, -2)
    folded = 1.316 * arccos(cos(80773993.418 * h)) * arccos(cos(78233.941 * h))
    watts = 953.936 + 8.536 * cos(78081.727 * h) + 20.787 * arccos(cos(78081.727 * h)) + folded - 956.722 * h
    return _MEGAJOULES_PER_WATT * watts


def pm5(wind: float) -> float:
    return nan  # see _UNAVAILABLE


def pm6(pressure: float) -> float:
    p = _decimal(pressure, 3)
    beat = 10.546 * cos(arctan(8.115 * cos(206.438 * p) * cos(9.763 * p)))
    watts = 204.545 + 15.2199 * cos(-0.0899 * p) + beat - 26.078 * sin(cos(12.527 * p))
    return _MEGAJOULES_PER_WATT * watts


def pm7(gust: float) -> float:
    g = _decimal(gust, 0)
    return _MEGAJOULES_PER_WATT * (208.035 + 11.505 * sin(91370.597 * g) - 24.358 * cos(2990.397 * g))


def pm8(tmean: float, cloud: float, precip: float, rh: float) -> float:
    t, c, r, h = _decimal(tmean, 0), _decimal(cloud, 0), _decimal(precip, -3), _decimal(rh, -2)
    rain = 2310278.115 * sqrt(r) - 2292541.353 * arctan(sin(sqrt(r)))
    return _MEGAJOULES_PER_WATT * (rain - 9.452 * t - 27602.401 * c * r - 279229.399 * h * r)


def pm9(tmean: float, cloud: float, precip: float, wind: float) -> float:
    t, c, r, w = _decimal(tmean, 0), _decimal(cloud, 0), _decimal(precip, -3), _decimal(wind, 0)
    watts = t * sin(t) + 188.456 * t * sqrt(r) + 108.365 * c * w * w - 11284.827 * c * sqrt(r)
    return _MEGAJOULES_PER_WATT * watts


def pm10(tmean: float, precip: float, rh: float, wind: float) -> float:
    t, r, h, w = _decimal(tmean, 0), _decimal(precip, -3), _decimal(rh, -2), _decimal(wind, 0)
    return _MEGAJOULES_PER_WATT * (2709.379 + 130.465 * w + 11.298 * t + 4.49791 * t * log(r) - 2918.485 * h)


def pm11(tmean: float, cloud: float, precip: float, rh: float) -> float:
    t, c, r, h = _decimal(tmean, 0), _decimal(cloud, 0), _decimal(precip, -3), _decimal(rh, -2)
    watts = 162.533 + 302019.617 * r + 19.675 * sin(t) - 118.049 * c - 351920.43 * r * h
    return _MEGAJOULES_PER_WATT * watts


def pm12(tmean: float, precip: float, rh: float, wind: float, pressure: float) -> float:
    return nan  # see _UNAVAILABLE


_UNAVAILABLE = {
    5: "its exponent is garbled in the copy of the paper that we have",
    12: "as printed it gives about -1.2e6 W m-2",
}


def _model(number: int, function: Callable[..., float]) -> Model:
    return model_from_function(
        function,
        f"malaysia-pm{number}",
        equation=f"PM{number}({', '.join(argument_names(function))})",
        source=f"The Malaysia study, table {2 if number < 8 else 4}",
        float64=True,
        step="monthly",
        site=Site("Malaysia", 3.8, 108.0, 1300),
        preset_of="malaysia-pm",
        warning=(
            "This equation was fitted to twelve points and turns on the last digits of its inputs. Use it "
            "only to reproduce the paper. Fractions for cloud and humidity, and the natural logarithm, are "
            "assumptions."
        ),
        unavailable=_UNAVAILABLE.get(number, ""),
    )


_EQUATIONS: tuple[Callable[..., float], ...] = (pm1, pm2, pm3, pm4, pm5, pm6, pm7, pm8, pm9, pm10, pm11, pm12)
MODELS = tuple(_model(number, function) for number, function in enumerate(_EQUATIONS, 1))

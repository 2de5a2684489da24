"""The published coefficients of the Perlis, Melaka, Sarawak and Tamil Nadu studies."""

from heliogrid.models.declare import declared_model
from heliogrid.models.hargreaves import hargreaves
from heliogrid.models.record import Model, Site
from heliogrid.models.regression import regression_preset

_CHUPING, _KANGAR = Site("Chuping", 6.483, 100.267), Site("Kangar", 6.44, 100.2)
_DAYTIME = "The range was taken between 07:00 and 19:00 only."
# name: site, a, b, note
_PERLIS = {
    "chuping": (_CHUPING, 2.733, 1.91, "Fitted to measurements."),
    "chuping-hargreaves": (_CHUPING, 8.297, 1.226, "Fitted to Hargreaves."),
    "kangar": (_KANGAR, 6.147, 1.465, f"Fitted to measurements. {_DAYTIME}"),
    "kangar-hargreaves": (_KANGAR, 7.224, 1.451, f"Fitted to Hargreaves. {_DAYTIME}"),
}
# place: latitude, longitude, then slope and intercept on dT, and on rh
_SARAWAK = {
    "Bintulu": (3.1713, 113.0419, (0.0052, 0.2985), (-0.0051, 0.79)),
    "Kapit": (1.9951, 112.9331, (0.057, 0.028), (-0.027, 2.85)),
    "Kuching": (1.6077, 110.3785, (0.056, 0.002), (-0.017, 1.88)),
    "Limbang": (4.775, 115.0081, (0.065, -0.0002), (-0.017, 1.92)),
    "Miri": (4.3995, 113.9914, (0.045, 0.079), (-0.020, 2.16)),
    "Sibu": (2.2873, 111.8305, (0.046, 0.049), (-0.013, 1.52)),
    "Sri Aman": (1.237, 111.4621, (0.048, 0.037), (-0.018, 2.02)),
}
# name: site, sunshine term, then the intercept and the slopes on sunshine, tmax, tmin, theta, rh and wind
_TAMIL_NADU = {
    "-chennai": (
        Site("Chennai", 13.0, 80.1833),
        "S/N",
        (2.3133, 0.3837, -0.0569, 0.0821, -2.9456, 0.0003, 0.0051),
    ),
    "-kodaikanal": (
        Site("Kodaikanal", 10.2333, 77.4667),
        "S",
        (0.9049, 0.0456, -0.0293, 0.0457, -0.9649, -0.0007, 0.005),
    ),
    "-coimbatore": (
        Site("Coimbatore", 11.0, 77.0),
        "S",
        (0.8172, 0.0702, -0.0251, -0.0015, 0, 0.0017, 0.0019),
    ),
    "": (
        Site("Tamil Nadu", 11.1, 78.6, 450),
        "S/N",
        (0.6081, 0.4227, -0.0042, 0.0038, -0.203, -0.002, 0.0041),
    ),
}


def _perlis(name: str, site: Site, a: float, b: float, note: str) -> Model:
    return regression_preset(
        f"perlis-{name}",
        "rs",
        a,
        {"dT": b},
        source="The Perlis study",
        site=site,
        geometry="cooper",
        step="daily",
        note=note,
    )


def _sarawak(place: str, term: str) -> Model:
    lat, lon, on_range, on_humidity = _SARAWAK[place]
    slope, intercept = on_humidity if term == "rh" else on_range
    return regression_preset(
        f"sarawak-{place.lower().replace(' ', '-')}{'-rh' if term == 'rh' else ''}",
        "kt",
        intercept,
        {term: slope},
        source="The Sarawak study",
        site=Site(place, lat, lon),
        note="The paper labels this as radiation, but its size only fits Kt.",
    )


def _tamil_nadu(name: str, site: Site, sunshine: str, values: tuple[float, ...]) -> Model:
    slopes = zip((sunshine, "tmax", "tmin", "theta", "rh", "3.6*wind"), values[1:], strict=True)
    return regression_preset(
        f"tamil-nadu{name}",
        "kt",
        values[0],
        {term: slope for term, slope in slopes if slope},
        source="The Tamil Nadu study",
        site=site,
        geometry="cooper",
        step="monthly",
        warning="The paper gives no unit for its wind; km/h is an assumption.",
    )


def _hargreaves(name: str, k: float, site: Site) -> Model:
    source = f"The {name.capitalize()} study"
    return declared_model(hargreaves).preset(
        f"{name}-hargreaves", (k,), source=source, site=site, geometry="cooper", note=""
    )


MODELS = (
    _hargreaves("perlis", 0.18, _CHUPING),
    *(_perlis(name, *row) for name, row in _PERLIS.items()),
    _hargreaves("melaka", 0.162, Site("Ayer Keroh", 2.2667, 102.2833)),
    *(_sarawak(place, term) for place in _SARAWAK for term in ("dT", "rh")),
    *(_tamil_nadu(name, *row) for name, row in _TAMIL_NADU.items()),
)

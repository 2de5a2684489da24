"""What a run used, and the step that would lower its error most. docs/models.md has the whole ladder."""

from collections.abc import Collection, Mapping

from heliogrid.core.weather import Weather
from heliogrid.engine.suitability import is_monthly
from heliogrid.models.inputs import PAIR
from heliogrid.models.networks import USED, Network
from heliogrid.models.record import Model
from heliogrid.models.registry import MODELS

# RMSE over that of Hargreaves, as benchmarks.accuracy_calibrated prints it for temperature alone.
_CALIBRATED_RATIO = 0.74
_MERGED_RATIO = 0.56  # likewise from benchmarks.accuracy_merging, as the mean of seven networks
_WORTH_NAMING = 0.97  # a smaller gain is within the noise of its measurement

_IN_WORDS = {"precip": "rain", "rh": "humidity", "dewpoint": "dew point", "cloud": "cloud cover"}


def _in_words(roles: Collection[str]) -> str:
    """Return what a network reads, such as "temperature, cloud cover and rain"."""
    words = ["temperature", *(_IN_WORDS.get(role, role) for role in roles if role != "temperature")]
    return f"{', '.join(words[:-1])} and {words[-1]}" if words[1:] else "temperature alone"


def describe_inputs_used(counts: Mapping[str, int | None]) -> str:
    """Say how many values each set of inputs gave, the most first. Empty for a model with no networks."""
    used = {name.removeprefix(USED): n for name, n in counts.items() if n and name.startswith(USED)}
    by_size = sorted(used, key=lambda roles: -used[roles])
    return "; ".join(f"{_in_words(roles.split('+'))} for {used[roles]:,} values" for roles in by_size)


def _roles_on_hand(weather: Weather) -> set[str]:
    """Return those that the inputs hold, whether or not this run read them."""
    held = {*weather.provenance.roles_held, *weather.roles}
    if "temperature" in held:  # several values a day, which give the extremes
        held |= set(PAIR)
    return held - (set(weather.provenance.set_aside) - set(weather.roles))


def _best_network(roles: Collection[str], step: str) -> Network:
    suited = (network for network in MODELS["learned"].networks if network.step == step)
    return next(network for network in suited if set(network.needs) <= set(roles))


def look_up_typical_error(model_name: str, step: str, counts: Mapping[str, int | None]) -> float | None:
    """Give the RMSE in MJ m-2 d-1 at places left out of training, for hargreaves or learned with their
    defaults.

    For learned it is that of the network which gave the most values. None where it is not known.
    """
    if model_name == "hargreaves":
        return _best_network((), step).errors["hargreaves"]
    if model_name not in ("learned", MODELS["learned"].pinned):
        return None
    used = [one for one in MODELS["learned"].networks if one.step == step and counts.get(one.count_name)]
    return max(used, key=lambda one: counts[one.count_name] or 0).errors["learned"] if used else None


def _ratio(network: Network, baseline: str = "hargreaves") -> float:
    return network.errors["learned"] / network.errors[baseline]


def _gain(ratio: float, baseline: str = "hargreaves") -> str:
    return f"{100 * (1 - ratio):.0f} % less error than {baseline}"


def _from_the_inputs(model: Model, roles: set[str], step: str) -> str:
    """Return the best that these roles allow, or else the role that is most worth adding."""
    if step == "daily" and "rs" in roles:
        return (
            "heliogrid calibrate --model auto would fit the measured rs in this table: "
            f"{_gain(_CALIBRATED_RATIO)} from temperature alone, in years left out"
        )
    best = _best_network(roles, step)
    baseline = "angstrom" if "sunshine" in model.inputs and "angstrom" in best.errors else "hargreaves"
    ratio = _ratio(best, baseline)
    if model.pinned != MODELS["learned"].pinned and ratio < _WORTH_NAMING:
        proviso = ", if the sunshine was measured" if "sunshine" in best.needs else ""
        return (
            f"--model learned would use {_in_words(best.needs)}: {_gain(ratio, baseline)} at places left out "
            f"of its training{proviso}"
        )
    if not {"precip", "cloud", "sunshine"} & roles:
        with_rain = _best_network({*roles, "precip"}, step)
        return f"add rain to the inputs: {_gain(_ratio(with_rain))}, up from {100 * (1 - ratio):.0f} %"
    return ""


def suggest_next_step(model: Model, weather: Weather, has_own_coefficients: bool) -> str:
    """Name the step that would lower the error most, or nothing where no step is known to help.

    `has_own_coefficients` is for a calibration or --coef, which a general model may not beat.
    """
    roles, step = _roles_on_hand(weather), "monthly" if is_monthly(weather) else "daily"
    if weather.listed is None:
        roles.discard("rs")  # a grid's radiation is a model's own, and no measurement
    can_change_model = set(PAIR) <= roles and not has_own_coefficients
    if can_change_model and (line := _from_the_inputs(model, roles, step)):
        return line
    if step == "daily":
        return f"--merge with daily measurements at stations within about 200 km: {_gain(_MERGED_RATIO)}"
    return ""

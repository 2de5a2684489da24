"""Small neural networks of Kt, one for each set of inputs. Their weights are versioned data files."""

from dataclasses import replace

from numpy import clip

from heliogrid.models.declare import model_from_function
from heliogrid.models.hargreaves import INLAND_K, hargreaves
from heliogrid.models.learned_weights import networks_v1, networks_v2, read_weights
from heliogrid.models.networks import Network
from heliogrid.models.record import Coefficient, Model
from heliogrid.solar.sky import clear_sky_fraction


def learned(
    ra: float, network_kt: float, beyond_training: float, daily_range: float, elevation: float, scale: float
) -> float:
    """Rs in MJ m-2 d-1: the network's, leaning towards Hargreaves as the weather leaves its training."""
    from_network = clip(network_kt, 0.03, 0.85) * ra
    physical = min(hargreaves(ra, daily_range, INLAND_K), ra * clear_sky_fraction(elevation))
    lean = min(beyond_training, 1)
    return scale * (from_network + lean * (physical - from_network))


def make_learned_model(
    name: str, networks: tuple[Network, ...], source: str, reads: str = "the weather"
) -> Model:
    """Make the model that runs these networks. `reads` says in words what their inputs are."""
    return model_from_function(
        learned,
        name,
        equation=f"Kt = scale x a small neural network ({name}) of {reads}",
        source=source,
        networks=networks,
        scale=Coefficient(1.0, 0.3, 2.0),
        optional=tuple(dict.fromkeys(role for network in networks for role in network.needs)),
        has_monthly_form=any(network.step == "monthly" for network in networks),
        has_interval=all(network.interval for network in networks),
        linear=True,
        # It has seen many public records, so its held-out score on one of them would flatter it.
        in_auto=False,
        pinned=name,
        preset_of="learned",
        note=(
            "Each day it uses the best of the optional inputs that have a value. Outside its training it "
            "leans towards Hargreaves, and flags the value."
        ),
    )


_V1 = make_learned_model(
    "learned-v1",
    networks_v1(read_weights("learned-v1")),
    source="heliogrid, trained on the daily records of 260 stations",
    reads="the range, the days on either side, 31-day means and rain",
)
_V2 = make_learned_model(
    "learned-v2",
    networks_v2(read_weights("learned-v2")),
    source="heliogrid, trained on the daily records of 373 stations and 188 grid cells",
    reads="the temperatures round the day, and of rain, humidity, cloud cover or sunshine",
)
MODELS = (replace(_V2, name="learned", preset_of=None), _V1, _V2)

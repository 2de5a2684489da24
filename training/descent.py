"""Fits one small ReLU network by AdamW.

A layer is a float32 array (inputs + 1, units) whose last row is its bias. The values that pass between layers
are (unit, sample), so that the inner loops run over the samples and vectorise.
"""

import itertools

import numba
import numpy as np

BATCH = 256
_PEAK_RATE, _WARM_UP = 0.005, 100
_WEIGHT_DECAY = 0.2
_MOMENTUM, _SQUARE_MOMENTUM = 0.9, 0.99
_NOISE_POOL = 8192  # samples of noise that are drawn once and reused

Layers = tuple[np.ndarray, ...]
_compiled = numba.njit(cache=True, fastmath=True)


@_compiled
def activations(layers: Layers, inputs: np.ndarray) -> list[np.ndarray]:
    """The inputs, then the output of every layer. The last is Kt."""
    outputs = [inputs]
    for depth in range(len(layers)):
        layer, below = layers[depth], outputs[depth]
        summed = np.empty((layer.shape[1], below.shape[1]), np.float32)
        for unit in range(len(summed)):
            total = summed[unit]
            total[:] = layer[-1, unit]
            for source in range(len(below)):
                weight, values = layer[source, unit], below[source]
                for i in range(len(total)):
                    total[i] += weight * values[i]
            if depth < len(layers) - 1:
                for i in range(len(total)):
                    total[i] = max(total[i], np.float32(0))
        outputs.append(summed)
    return outputs


@_compiled
def gradients(layers: Layers, outputs: list[np.ndarray], slope: np.ndarray) -> list[np.ndarray]:
    """Of the loss for each layer, by back-propagation of its `slope` with respect to Kt."""
    found = [np.empty_like(layer) for layer in layers]
    for depth in range(len(layers) - 1, -1, -1):
        layer, below = layers[depth], outputs[depth]
        slope_below = np.zeros_like(below)
        for unit in range(len(slope)):
            above = slope[unit]
            found[depth][-1, unit] = above.sum()
            for source in range(len(below)):
                weight, values, passed_down = layer[source, unit], below[source], slope_below[source]
                total = np.float32(0)
                for i in range(len(above)):
                    total += values[i] * above[i]
                found[depth][source, unit] = total
                if depth:
                    for i in range(len(above)):
                        passed_down[i] += weight * above[i] * np.float32(values[i] > 0)
        slope = slope_below
    return found


@_compiled
def _adamw_step(
    layer: np.ndarray, gradient: np.ndarray, mean: np.ndarray, square: np.ndarray, rate: float, update: int
) -> None:
    unbiasing = 1 / (1 - _SQUARE_MOMENTUM**update)
    for source in range(len(layer)):
        kept = 1.0 if source == len(layer) - 1 else 1 - rate * _WEIGHT_DECAY  # a bias does not decay
        for unit in range(layer.shape[1]):
            at = source, unit
            mean[at] += (1 - _MOMENTUM) * (gradient[at] - mean[at])
            square[at] += (1 - _SQUARE_MOMENTUM) * (gradient[at] ** 2 - square[at])
            layer[at] = kept * layer[at] - rate * mean[at] / (np.sqrt(square[at] * unbiasing) + 1e-8)


@_compiled
def _descend(layers: Layers, samples: np.ndarray, batches: np.ndarray, noise: np.ndarray) -> None:
    """Each row of `samples` has the inputs, then Kt, then the weight of its squared error."""
    means = [np.zeros(layer.shape) for layer in layers]
    squares = [np.zeros(layer.shape) for layer in layers]
    inputs, slope = np.empty((noise.shape[1], BATCH), np.float32), np.empty((1, BATCH), np.float32)
    for update in range(1, len(batches) + 1):
        batch = batches[update - 1]
        for i in range(BATCH):
            for term in range(len(inputs)):
                inputs[term, i] = samples[batch[i], term] + noise[(update * BATCH + i) % _NOISE_POOL, term]
        outputs = activations(layers, inputs)
        for i in range(BATCH):
            slope[0, i] = (outputs[-1][0, i] - samples[batch[i], -2]) * samples[batch[i], -1]
        rate = _PEAK_RATE * (1 + np.cos(np.pi * update / len(batches))) * min(update / _WARM_UP, 1)
        for depth, gradient in enumerate(gradients(layers, outputs, slope)):
            _adamw_step(layers[depth], gradient, means[depth], squares[depth], rate, update)


def _starting_layers(sizes: tuple[int, ...], random: np.random.Generator) -> Layers:
    layers = [
        np.vstack([random.normal(0, inputs**-0.5, (inputs, units)), np.zeros(units)]).astype("f4")
        for inputs, units in itertools.pairwise(sizes)
    ]
    layers[-1] *= 0.1
    layers[-1][-1] = 0.5  # a usual Kt
    return tuple(layers)


def _batches(chances: np.ndarray, updates: int, random: np.random.Generator) -> np.ndarray:
    """Each sample appears in proportion to its chance, to within one, in a random order."""
    ends = np.cumsum(chances, dtype=float)
    ends = np.rint(ends / ends[-1] * updates * BATCH).astype(int)
    drawn = np.repeat(np.arange(len(chances), dtype="i4"), np.diff(ends, prepend=0))
    return random.permutation(drawn).reshape(updates, BATCH)


def fit(
    inputs: np.ndarray,
    kt: np.ndarray,
    ra: np.ndarray,
    chances: np.ndarray,
    noise: np.ndarray,
    hidden: tuple[int, ...],
    updates: int,
    random: np.random.Generator,
) -> Layers:
    """Layers that minimise the squared error of Rs = Kt x Ra.

    `inputs` (sample, input) are standardised, samples are drawn by their `chances`, and `noise` is the
    standard deviation of what is added to each input.
    """
    layers = _starting_layers((inputs.shape[1], *hidden, 1), random)
    samples = np.empty((len(kt), inputs.shape[1] + 2), "f4")
    samples[:, :-2], samples[:, -2], samples[:, -1] = inputs, kt, ra**2 / np.mean(ra**2)
    pool = (random.standard_normal((_NOISE_POOL, inputs.shape[1])) * noise).astype("f4")
    _descend(layers, samples, _batches(chances, updates, random), pool)
    return layers

"""The direct-adaptation turbo equalizer: filters that are learnt from symbols, with no taps.

Each antenna's filter takes the samples around a symbol, and the other symbols that reach them: the
earlier ones as they were decided, and the later ones as the decoder has them. Its target is the
pilot, or the symbol's mean given the filter's output and its prior. Running means of output and
target give the gain μ and the noise σ² of z = μ s + n, and so the message w = μ²/σ², ξ = μ z/σ².
"""

from typing import NamedTuple

import numpy as np

from gmpsim.baseband import Shape
from gmpsim.equalizers.window import Window
from gmpsim.frame import Layout
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.modem.weights import moments, weigh_by_message, weigh_by_priors
from gmpsim.simd import (
    Lane,
    LaneArray,
    Lanes,
    Rows,
    conj,
    dot,
    in_turn,
    inline,
    kernel,
    local,
    maximum,
    muladd,
    unrolled,
    where,
    zero,
)
from gmpsim.stages import Stage

FIRST_UNCERTAINTY = 4.0
"""RLS starts with this on the diagonal of P, and forgets nothing of a weight that is above it."""
SLOWEST_AVERAGE = 0.01
_SILENT, _PILOT = -2, -1


class Rule(NamedTuple):
    is_rls: bool
    rate: float
    """The forgetting factor of RLS, or the step of normalized LMS."""


class Frame(NamedTuple):
    """Over all samples. Zeros pad the first two, so that a time's inputs start at its own row."""

    received: Rows
    symbols: Rows
    """[time, tx]: decisions up to the current symbol, and prior means or zeros after it."""
    pilots: Rows
    contents: Rows
    """[time]: the symbol time of data that it carries, or that it is a pilot or silent."""


class Filters(NamedTuple):
    inputs: Rows
    """[1, input]."""
    weights: Rows
    """[tx, input]. The output is weightsᴴ inputs."""
    uncertainty: Rows
    """[tx, input, input]: the upper triangle of RLS's P."""
    gain: Rows
    growth: Rows
    averages: Rows
    """[tx, 3]: of Re(z conj(s)), |s|² and |z|²."""


@inline
def start_filters(f: Filters) -> None:
    for t in range(len(f.weights)):
        f.averages[t, 0], f.averages[t, 1], f.averages[t, 2] = 0, 1, 1
        for i in range(f.weights.shape[1]):
            f.weights[t, i] = 0
        for i in range(f.uncertainty.shape[1]):
            for j in range(f.uncertainty.shape[1]):
                f.uncertainty[t, i, j] = FIRST_UNCERTAINTY if i == j else 0.0


@inline
def load_inputs(frame: Frame, time: int, samples: int, inputs: Rows) -> None:
    rx, tx = frame.received.shape[1], frame.symbols.shape[1]
    for k in range(samples):
        for r in unrolled(rx):
            inputs[k * rx + r] = frame.received[time + k, r]
    for k in range((len(inputs) - samples * rx) // tx):
        for t in unrolled(tx):
            inputs[samples * rx + k * tx + t] = frame.symbols[time + k, t]


@inline
def rls_update(f: Filters, t: int, forgetting: float, error: Lane) -> None:
    """An input that stays 0 would let P grow without bound, so each row forgets on its own."""
    inputs, p, size = f.inputs[0], f.uncertainty[t], f.inputs.shape[1]
    for i in range(size):
        f.gain[i] = inputs[i] * p[i, i].real
    energy = zero(f.growth) + forgetting
    for i in range(size):
        total = f.gain[i]
        for j in range(i + 1, size):
            total = muladd(p[i, j], inputs[j], total)
            f.gain[j] = muladd(conj(p[i, j]), inputs[i], f.gain[j])
        f.gain[i], energy = total, energy + dot(inputs[i], total)
        f.growth[i] = where(p[i, i].real < FIRST_UNCERTAINTY, forgetting**-0.5, zero(f.growth) + 1)
    scale = 1 / energy
    for i in range(size):
        kalman_gain = f.gain[i] * scale
        f.weights[t, i] = muladd(kalman_gain, conj(error), f.weights[t, i])
        for j in range(i, size):
            p[i, j] = muladd(-kalman_gain, conj(f.gain[j]), p[i, j]) * (f.growth[i] * f.growth[j])


@inline
def lms_update(f: Filters, t: int, step: float, error: Lane) -> None:
    inputs, energy = f.inputs[0], zero(f.growth) + 1e-9
    for i in range(len(inputs)):
        energy += dot(inputs[i], inputs[i])
    change = conj(error) * (step / energy)
    for i in range(len(inputs)):
        f.weights[t, i] = muladd(inputs[i], change, f.weights[t, i])


@inline
def decide_softly(
    levels: Rows, bit_indices: Rows, prior: Rows, weighted: Rows, precision: Lane, mean: Rows
) -> Lane:
    """Set the symbol's posterior mean, by axis, and return its variance."""
    weights, total = local(prior, levels.shape[0]), zero(prior)
    for axis in unrolled(bit_indices.shape[0]):
        weigh_by_priors(bit_indices[axis], prior, weights)
        weigh_by_message(levels, weighted[axis], precision, 60.0, weights)
        mean[axis], spread = moments(levels, weights)
        total += spread
    return total


@kernel
def adapt(
    levels: Rows,
    bit_indices: Rows,
    prior: Rows,
    frame: Frame,
    samples: int,
    past: int,
    is_rls: bool,
    rate: float,
    f: Filters,
    out: Message,
    output: Rows,
    decided: Rows,
) -> None:
    """`output` and `decided` are ξ and the frame's symbols, viewed by axis."""
    inputs, tx, seen = f.inputs[0], frame.symbols.shape[1], 0
    start_filters(f)
    for time in range(len(frame.contents)):
        if frame.contents[time] == _SILENT:
            continue
        seen += 1
        share = max(2 / (seen + 3), SLOWEST_AVERAGE)
        for t in range(tx):
            frame.symbols[time + past, t] = 0
            load_inputs(frame, time, samples, inputs)
            z, averages = zero(inputs), f.averages[t]
            for i in range(len(inputs)):
                z = muladd(conj(f.weights[t, i]), inputs[i], z)
            variance = zero(averages)
            if frame.contents[time] == _PILOT:
                frame.symbols[time + past, t] = frame.pilots[time, t]
            else:
                i, gain = frame.contents[time] * tx + t, maximum(averages[0] / averages[1], 0)
                scale = gain / maximum(averages[2] - gain * gain * averages[1], averages[2] * 1e-5)
                out.weighted[i], out.precision[i] = z * scale, gain * scale
                mean = decided[(time + past) * tx + t]
                variance = decide_softly(
                    levels, bit_indices[i], prior, output[i], gain * scale, mean
                )
            target = frame.symbols[time + past, t]
            averages[0] += (dot(z, target) - averages[0]) * share
            averages[1] += (dot(target, target) + variance - averages[1]) * share
            averages[2] += (dot(z, z) + 1e-20 - averages[2]) * share
            if is_rls:
                rls_update(f, t, rate, target - z)
            else:
                lms_update(f, t, rate, target - z)


def input_count(shape: Shape, window: Window) -> int:
    return window.length * shape.rx + (window.length + shape.taps - 1) * shape.tx


def adaptive_equalizer(
    lanes: Lanes,
    layout: Layout,
    samples: LaneArray,
    mapper: Mapper,
    prior: LaneArray,
    out: Message,
    window: Window,
    rule: Rule,
) -> Stage:
    """For the raw samples of a whole frame. The mapper's constellation must be complex.

    A cyclic prefix is decided like any data, and the symbols that it repeats are then decided anew.
    """
    (sample_count, rx), tx = samples.shape, layout.streams
    constellation = mapper.constellation
    past = window.behind + layout.memory
    size = input_count(Shape(layout.memory + 1, rx, tx), window)

    pilots, burst = layout.pilot_symbols(), layout.burst_map()
    contents = np.where(pilots.any(axis=1), _PILOT, _SILENT).astype(np.int32)
    data_times = np.flatnonzero(burst.is_data)
    contents[layout.preamble_samples + data_times] = burst.sources[data_times]
    received = lanes.complex(window.behind + sample_count + window.ahead, rx)
    symbols = lanes.complex(past + sample_count + window.ahead, tx)
    frame = Frame(received, symbols, lanes.constant("complex", pilots), contents)

    square = size if rule.is_rls else 1
    filters = Filters(
        inputs=lanes.complex(1, size),
        weights=lanes.complex(tx, size),
        uncertainty=lanes.complex(tx, square, square),
        gain=lanes.complex(size),
        growth=lanes.real(size),
        averages=lanes.real(tx, 3),
    )
    soft = Gaussian.empty(lanes, "complex", layout.symbol_count)
    load_soft_symbols = in_turn(
        lambda: np.copyto(symbols[past : past + sample_count].data, frame.pilots.data),
        mapper.soft_modulate(prior, soft),
        burst.place(soft.mean, symbols[past + layout.preamble_samples :]),
    )
    sizes = (np.int64(window.length), np.int64(past))
    by_axis = (constellation.by_axis(out.weighted), constellation.by_axis(symbols.reshape(-1)))
    run = adapt.bind(
        constellation.table, mapper.bit_indices, prior, frame, *sizes, *rule, filters, out, *by_axis
    )

    def equalize(iteration: int) -> None:
        if iteration:
            load_soft_symbols()
        else:  # later pilots stay hidden too: the filter must learn to do without later symbols
            symbols.fill(0)
        run()

    unpadded = received[window.behind : window.behind + sample_count]
    return Stage(equalize, lambda: np.copyto(unpadded.data, samples.data))

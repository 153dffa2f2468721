"""The LMMSE equalizer in the schedule of Sen and Yılmaz (2017), to hold against their Table I.

Forward messages are (m, V); backward ones are (Wm, W), with W a precision. They are combined
every L steps, when the state holds L symbol times that no earlier combination has covered.
"""

from gmpsim.baseband import Observation
from gmpsim.equalizers.effective import BandedChannel
from gmpsim.equalizers.state_space.backward import (
    Backward,
    absorb_prior,
    add_observation,
    shift_back,
)
from gmpsim.equalizers.state_space.forward import (
    Filter,
    load_observation,
    observe,
    shift_in_prior,
    start_in_silence,
    write_extrinsic,
)
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Rows, Step, inline, kernel
from gmpsim.simd.matrices import assign, hermitian_times, invert_hermitian


@inline
def combine(m: Rows, v: Rows, b: Backward, scratch: Rows) -> None:
    """V ← (V⁻¹ + W)⁻¹ and m ← (V⁻¹ + W)⁻¹ (V⁻¹ m + Wm): the state's posterior."""
    invert_hermitian(v)
    hermitian_times(scratch, v, m)
    for i in range(len(v)):
        scratch[i, 0] += b.wm[i, 0]
        for j in range(i, len(v)):
            v[i, j] += b.w[i, j]
    invert_hermitian(v)
    hermitian_times(m, v, scratch)


@kernel
def equalize_by_table(
    observation: Observation,
    prior: Gaussian,
    out: Message,
    f: Filter,
    b: Backward,
    means: Rows,
    covariances: Rows,
) -> None:
    _, delays, _, tx = observation.taps.shape
    start_in_silence(f)
    for time in range(len(observation.received)):
        shift_in_prior(f, prior, time, tx)
        if time % delays == delays - 1:
            assign(means[time // delays], f.m)
            assign(covariances[time // delays], f.v)
        load_observation(f, observation, time)
        observe(f, observation.noise[0])
    shift_back(b, len(b.w))  # clears it: nothing lies beyond the last observation
    for time in range(len(observation.received) - 1, delays - 2, -1):
        load_observation(f, observation, time)
        add_observation(b, f, observation.noise[0])
        if time % delays == delays - 1:
            m, v = means[time // delays], covariances[time // delays]
            combine(m, v, b, f.m)
            for i in range(len(v)):
                write_extrinsic(prior, (time + 1 - delays) * tx + i, m[i, 0], v[i, i].real, out)
        absorb_prior(b, prior, time)
        shift_back(b, tx)


def paper_equalizer(channel: BandedChannel, prior: Gaussian, out: Message) -> Step:
    _, delays, _, tx = channel.observation.taps.shape
    size, blocks = delays * tx, channel.sample_count // delays
    backward = Backward.empty(channel)
    kept = (
        channel.lanes.zeros(channel.symbol_kind, blocks, size, columns) for columns in (1, size)
    )
    forward = Filter.empty(channel, size)
    return equalize_by_table.bind(channel.observation, prior, out, forward, backward, *kept)

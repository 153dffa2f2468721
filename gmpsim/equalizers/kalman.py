"""The fixed-lag Kalman equalizer: the forward half of the graph, on a longer state."""

from gmpsim.channels import Observation
from gmpsim.equalizers.matched import FrontEnd
from gmpsim.equalizers.state_space import (
    Filter,
    load_observation,
    observe,
    shift_in_prior,
    start_in_silence,
    write_extrinsic,
)
from gmpsim.modem import Gaussian, Message
from gmpsim.simd import Step, kernel


@kernel
def smooth(channel: Observation, prior: Gaussian, out: Message, f: Filter, lag: int) -> None:
    """Judge each symbol from the observations up to `lag` steps after it."""
    tx = channel.taps.shape[3]
    start_in_silence(f)
    for time in range(len(prior.mean) // tx + lag):
        shift_in_prior(f, prior, time, tx)
        if time < len(channel.received):
            load_observation(f, channel, time)
            observe(f, channel.noise[0])
        for t in range(tx):
            i = len(f.v) - (lag + 1) * tx + t
            write_extrinsic(prior, (time - lag) * tx + t, f.m[i, 0], f.v[i, i].real, out)


def kalman_equalizer(front: FrontEnd, prior: Gaussian, out: Message, lag: int) -> Step:
    _, delays, _, tx = front.observation.taps.shape
    return smooth.bind(
        front.observation, prior, out, Filter.empty(front, tx * max(delays, lag + 1)), lag
    )

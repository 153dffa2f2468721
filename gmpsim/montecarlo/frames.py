"""The simulator's own frames, as arrays."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gmpsim.arrays import Array, Complexes, Floats, Integers
from gmpsim.errors import InputError
from gmpsim.link.sizing import MIN_SNR_DB, max_snr_db
from gmpsim.montecarlo.replaying import Replay
from gmpsim.receivers.plugin import as_arrays
from gmpsim.scenario import Case, Scenario, single_case
from gmpsim.stats.stopping import MOST_FRAMES


@dataclass(frozen=True, eq=False, repr=False)
class FrameArrays:
    """Some frames of a run. Each array's first axis is the frame.

    `samples`, `true_taps` and `n0` are what `receive` takes. `taps`, `received` and
    `noise_variance` are the front end's first output, as a plug-in gets it on a serial link.
    """

    bits: NDArray[np.uint8]
    """[frame, information bit]."""
    symbols: Array
    """[frame, time, tx]. Pilots among serial data have been removed, and are 0 here."""
    taps: Array
    """[frame, tap, rx, tx], or [frame, time, tap, rx, tx]: as the receiver first has them."""
    received: Complexes
    """[frame, time + taps − 1, rx]. Under a waveform, the times are those of its samples."""
    noise_variance: Floats
    """N0, plus what the receiver counts as noise for the error of its taps."""
    labels: NDArray[np.uint8]
    """[frame, time, tx, bit]: the coded bits that each symbol carries."""
    weights: Floats
    """All 1, since frames are drawn from their true distribution."""
    samples: Complexes
    """[frame, time, rx]: all that the antennas got, before any processing."""
    true_taps: Array
    """[frame, tap, rx, tx], or [frame, time, tap, rx, tx] for the times of `samples`."""
    n0: Floats
    """The true variance of the noise in `samples`."""
    numbers: Integers
    """What keys each frame's random draws. On a set of channels, it is not its index in the run."""

    def __repr__(self) -> str:
        shapes = (f"{name} {list(np.shape(array))}" for name, array in vars(self).items())
        return f"<FrameArrays: {', '.join(shapes)}>"


def _indices(numbers: ArrayLike) -> Integers:
    indices = np.atleast_1d(np.asarray(numbers))
    is_whole = indices.ndim == 1 and indices.size and indices.dtype.kind in "iu"
    if not is_whole or not 0 <= indices.min() <= indices.max() < MOST_FRAMES:
        raise InputError("numbers must be a list or range of frames' indices in a run, from 0")
    return indices.astype(np.int64)


def _first_observation(case: Case, replay: Replay) -> tuple[Array, ...]:
    """The burst's taps, samples and noise. A receiver that uses no CSI gives the true ones."""
    front_end = replay.loop.front_end
    if front_end is not None:
        front_end.stage.step(0)
        return as_arrays(front_end.channel.observation, front_end.channel.varies)
    taps, samples, noise = as_arrays(replay.chain.medium.observation, case.channel.varies)
    burst = slice(case.layout.preamble_samples, None)
    return taps[:, burst] if case.channel.varies else taps, samples[:, burst], noise


def _read_batch(case: Case, replay: Replay) -> list[Array]:
    """The fields of FrameArrays."""
    chain, layout = replay.chain, case.layout
    by_time = (chain.lanes.width, layout.data_length, layout.streams)
    symbols = chain.transmitter.symbols.read().reshape(by_time) * np.float64(1)
    labels = chain.transmitter.coded.read()[:, case.format.mapper.bit_indices].reshape(*by_time, -1)
    if not layout.block:
        burst = layout.burst_map()
        symbols, labels = burst.spread(symbols), burst.spread(labels)
    true_taps, samples, _ = as_arrays(chain.medium.observation, case.channel.varies)
    n0 = np.full(chain.lanes.width, chain.frames.noise)
    bits, weights = chain.transmitter.info.read(), np.ones(chain.lanes.width)
    observed = _first_observation(case, replay)
    return [bits, symbols, *observed, labels, weights, samples, true_taps, n0, chain.frames.numbers]


def frames(
    scenario: Scenario | str | os.PathLike[str],
    snr_db: float,
    numbers: ArrayLike,
    *,
    receiver: str | None = None,
) -> FrameArrays:
    """Return frames of a run exactly as a receiver gets them, say to train one of your own.

    Args:
        scenario: A scenario with no sweep, or the path of its file.
        snr_db: On the scenario's own axis. It need not be one of its points.
        numbers: The frames' indices in a run, from 0, as in `range(1000)`. To train on frames
            that no run will use, start at 10**12.
        receiver: Whose frames. Default: those of the first that takes taps. They differ in
            their rounding. One that takes no taps, such as `awgn`, has no estimate, so it gives
            the true ones.
    """
    case, indices = single_case(scenario), _indices(numbers)
    chosen = case.receiver(receiver)
    if not MIN_SNR_DB <= case.received_snr_db(case.esn0(snr_db)) <= max_snr_db(case, chosen):
        raise InputError(f"{snr_db:g} dB is beyond what {chosen.name} takes")
    replay = Replay(case, chosen, snr_db)
    return FrameArrays(*replay.run(indices, lambda: _read_batch(case, replay)))

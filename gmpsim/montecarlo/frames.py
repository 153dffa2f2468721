"""The simulator's own frames, as arrays."""

from __future__ import annotations

import os
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gmpsim.errors import InputError
from gmpsim.link.sizing import MIN_SNR_DB, max_snr_db
from gmpsim.montecarlo.replaying import Replay
from gmpsim.options import unknown
from gmpsim.receivers import Receiver
from gmpsim.receivers.plugin import as_arrays
from gmpsim.scenario import Case, Scenario, load_scenario, variants
from gmpsim.simd import denormals_flushed
from gmpsim.stages import Trait
from gmpsim.stats.stopping import MOST_FRAMES


@dataclass(frozen=True, eq=False, repr=False)
class FrameArrays:
    """Each array's first axis is the frame. The middle four are as a plug-in gets them."""

    bits: NDArray[np.uint8]
    """[frame, information bit]."""
    symbols: NDArray[Any]
    """[frame, time, tx]. Pilots among the data have been cancelled, and are 0 here."""
    taps: NDArray[Any]
    """[frame, tap, rx, tx], or [frame, time, tap, rx, tx]: as the receiver first believes them."""
    received: NDArray[np.complex128]
    """[frame, time + taps − 1, rx]. Under a waveform, the times are those of its samples."""
    noise_variance: NDArray[np.float64]
    labels: NDArray[np.uint8]
    """[frame, time, tx, bit]: the coded bits that each symbol carries."""
    weights: NDArray[np.float64]
    """Of importance sampling; 1 without it."""

    def __repr__(self) -> str:
        shapes = (f"{own.name} {list(getattr(self, own.name).shape)}" for own in fields(self))
        return f"<FrameArrays: {', '.join(shapes)}>"


def _places(numbers: ArrayLike) -> NDArray[np.int64]:
    places = np.atleast_1d(np.asarray(numbers))
    is_whole = places.ndim == 1 and places.size and places.dtype.kind in "iu"
    if not is_whole or not 0 <= places.min() <= places.max() < MOST_FRAMES:
        raise InputError("numbers must be a list or range of frames' places in a run, from 0")
    return places.astype(np.int64)


def _receiver(case: Case, name: str | None, snr_db: float) -> Receiver:
    named = {receiver.name: receiver for receiver in case.receivers}
    if name is not None and name not in named:
        raise InputError(unknown("receiver", name, named))
    with_taps = (own for own in case.receivers if Trait.NO_TAPS not in own.traits(case.view))
    receiver = named[name] if name else next(with_taps, case.receivers[0])
    if not MIN_SNR_DB <= case.received_snr_db(case.esn0(snr_db)) <= max_snr_db(case, receiver):
        raise InputError(f"{snr_db:g} dB is beyond what {receiver.name} takes")
    return receiver


def _read_batch(case: Case, replay: Replay) -> list[NDArray[Any]]:
    sender, layout, tx = replay.sender, case.layout, case.channel.shape.tx
    heard, view = replay.loop.reception.observation, case.view
    if not len(heard.received):  # a receiver that takes no taps: give the true ones
        heard, view = sender.observation, view._replace(varies=case.channel.varies)
    with denormals_flushed():
        replay.loop.estimator.step(0)
    symbols, coded = sender.symbols.read() * np.float64(1), sender.coded.read()
    labels = np.pad(coded, [(0, 0), (0, 1)])[:, sender.burst_mapper.bit_indices]
    return [
        sender.info.read(),
        layout.spread_out(symbols.T, 0).T.reshape(len(symbols), -1, tx),
        *as_arrays(heard, view),
        labels.reshape(len(coded), -1, tx, case.constellation.bits),
    ]


def frames(
    scenario: Scenario | str | os.PathLike[str],
    snr_db: float,
    numbers: ArrayLike,
    *,
    receiver: str | None = None,
) -> FrameArrays:
    """Return frames of a run exactly as a receiver meets them, say to train one of your own.

    Args:
        scenario: A scenario with no sweep, or the path of its file.
        snr_db: On the scenario's own axis. It need not be one of its points.
        numbers: The frames' places in a run, from 0, as in `range(1000)`. To train on frames
            that no run will meet, start at 10**12.
        receiver: Whose frames. Default: those of the first that takes taps. They differ under
            importance sampling, and in their rounding. One that takes no taps, such as `awgn`,
            has no estimate, so it gives the true ones.
    """
    cases = variants(scenario if isinstance(scenario, Scenario) else load_scenario(scenario))
    if len(cases) > 1:
        advice = "fix each swept key with `load_scenario(path, overrides)`"
        raise InputError(f"the scenario has {len(cases)} cases; {advice}")
    case, places = cases[0].case, _places(numbers)
    replay = Replay(case, _receiver(case, receiver, snr_db), snr_db)
    batches = [[*_read_batch(case, replay), weights] for weights in replay.batches(places)]
    arrays: list[Any] = [np.concatenate(own)[: len(places)] for own in zip(*batches, strict=True)]
    return FrameArrays(*arrays)

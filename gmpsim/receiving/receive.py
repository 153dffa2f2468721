"""`gmpsim.receive`: from samples to bits, by the same receiver that a simulation runs."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gmpsim.arrays import Array, Floats
from gmpsim.batches import Batch, run_batches
from gmpsim.csi import Perfect
from gmpsim.errors import GmpsimError, InputError, OptionError
from gmpsim.link.sizing import choose_width
from gmpsim.montecarlo.frames import FrameArrays
from gmpsim.receivers import Genie
from gmpsim.receiving.inputs import Inputs, checked_inputs
from gmpsim.receiving.levels import check_power, choose_float_bits, normalized
from gmpsim.scenario import Scenario, single_case
from gmpsim.simd import FrameNumbers, Kind, Lanes
from gmpsim.turbo import ReceiverInput, ReceiverPlan, ReceiverSetup, TurboReceiver


@dataclass(frozen=True, eq=False)
class Received:
    """What a receiver made of some frames, after its last iteration."""

    bits: NDArray[np.uint8]
    """[frame, information bit]: its decisions."""
    llrs: Floats
    """[frame, information bit]: the posterior ln P(0)/P(1). A bit is 1 where it is negative."""


def _told(setup: ReceiverSetup, taps: Array) -> ReceiverSetup:
    """The setup for these taps, which may be more general than the scenario's channel."""
    channel = replace(setup.channel, varies=taps.shape[1] > 1)
    if channel.varies or taps.imag.any():
        channel = replace(channel, kind="complex")
    delays = np.flatnonzero(taps.any(axis=(0, 1, 3, 4)))
    channel = replace(channel, support=np.union1d(channel.support, delays))
    return replace(setup, csi=Perfect(type="perfect"), channel=channel)


class _BatchReceiver:
    """The turbo receiver, with lane arrays of its own for its input."""

    def __init__(self, plan: ReceiverPlan, lanes: Lanes, inputs: Inputs) -> None:
        setup, self._inputs = plan.setup, inputs
        frame_format, channel = setup.format, setup.channel
        # With real symbols and taps, the imaginary part is noise alone.
        is_real = frame_format.constellation.kind == channel.kind == "real"
        kind: Kind = "real" if is_real and frame_format.layout.is_data_alone else "complex"
        self._given = ReceiverInput(
            lanes.zeros(kind, *inputs.samples.shape[1:]),
            None if inputs.taps is None else lanes.zeros(channel.kind, *inputs.taps.shape[1:]),
            None if inputs.noise is None else lanes.real(1),
        )
        self._genie = None
        if inputs.secrets:
            sent = lanes.zeros(frame_format.constellation.kind, frame_format.layout.symbol_count)
            self._genie = Genie(sent, lanes.real(1), FrameNumbers(lanes, frame_format.seed))
        self._receiver = TurboReceiver(setup, [plan.receiver], lanes, self._given, self._genie)
        (self._loop,) = self._receiver.loops.values()
        self._posterior = lanes.real(frame_format.info_bits)

    def _load(self, batch: Batch) -> None:
        for target, values in zip(self._given, self._inputs[:3], strict=True):
            if target is not None and values is not None:
                target.write(np.reshape(values[batch.indices], (-1, *target.shape)))
        if self._genie and (secrets := self._inputs.secrets):
            self._genie.sent.write(secrets.symbols[batch.indices])
            self._genie.noise.write(secrets.n0[batch.indices, None])
            self._genie.numbers.select(secrets.numbers[batch.indices])

    def __call__(self, batch: Batch) -> list[Array]:
        """The posterior ratios."""
        self._load(batch)
        self._receiver.start()
        self._loop.decode(self._posterior)
        return [self._posterior.read()]


def receive(
    scenario: Scenario | str | os.PathLike[str],
    samples: ArrayLike,
    receiver: str | None = None,
    taps: ArrayLike | None = None,
    noise_variance: ArrayLike | None = None,
    *,
    genie: FrameArrays | None = None,
) -> Received:
    """Decode frames of samples with one of a scenario's receivers.

    The scenario gives the frame's format, the receiver and its iterations. Its SNR points play no
    part. On `frames(...).samples`, the receiver makes the errors that it makes in a run.

    Args:
        scenario: A scenario with no sweep, or the path of its file.
        samples: [frame, time, rx]: each whole frame, one sample for each symbol time, from the
            first of its preamble to the end of the channel's tail.
        receiver: Its name. Default: the first that uses the channel's taps.
        taps: [tap, rx, tx], [frame, tap, rx, tx], or [frame, time, tap, rx, tx] for the times of
            `samples`. They are used as they are, and nothing is estimated. Without them, the
            scenario's pilots give the taps, and the samples must be scaled so that each antenna
            pair has a mean energy of 1.
        noise_variance: N0, or one for each frame. With `csi.estimate_noise` it is optional, and
            takes the place of the estimate. With inexact `taps`, add
            the power of their error, as `frames(...).noise_variance` does.
        genie: For a bound such as `mfb`: what `frames` gave for these same frames. `mfb` takes
            the true taps and N0 from it too.

    Raises:
        InputError: An array has the wrong shape or holds NaN, or one that is needed is missing.
    """
    case = single_case(scenario)
    chosen = case.receiver(receiver)
    plan = case.plan(chosen)
    inputs = checked_inputs(case, plan, samples, taps, noise_variance, genie)
    if inputs.taps is not None:
        plan = ReceiverPlan(_told(plan.setup, inputs.taps), chosen)
        try:
            plan.check()
        except OptionError as error:
            raise InputError(f"with these taps, {error.problem}") from None
    if plan.detector.uses_samples:
        check_power(case, inputs)
    for text in [*chosen.warnings(), *plan.handicaps()]:
        warnings.warn(text, stacklevel=2)
    inputs = normalized(inputs)

    float_bits = choose_float_bits(case, plan, inputs)
    lanes = Lanes(float_bits, choose_width(case, [chosen], float_bits))
    frames = np.arange(len(inputs.samples))
    (posterior,) = run_batches(frames, lanes.width, _BatchReceiver(plan, lanes, inputs))
    if (failed := np.isnan(posterior).any(axis=1)).any():
        problem = f"produced NaN in frame {failed.argmax()}; try precision: double"
        raise GmpsimError(f"{chosen.name} {problem}")
    with np.errstate(divide="ignore"):
        return Received((posterior < 1).astype(np.uint8), np.log(posterior, dtype=float, order="C"))

"""Checking the arrays that a user gives to a receiver."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gmpsim.arrays import Array, Floats, Integers
from gmpsim.blocks.batching import numbers
from gmpsim.errors import InputError
from gmpsim.montecarlo.frames import FrameArrays
from gmpsim.scenario import Case
from gmpsim.turbo import ReceiverPlan


class Secrets(NamedTuple):
    """What a bound is told."""

    symbols: Array
    """[frame, data symbol]."""
    n0: Floats
    numbers: Integers


class Inputs(NamedTuple):
    """Each array's first axis is the frame. What is None is estimated, or is not needed."""

    samples: Array
    """[frame, sample, rx]."""
    taps: Array | None
    """[frame, 1 or sample of the burst, tap, rx, tx]."""
    noise: Floats | None
    secrets: Secrets | None


def _samples(case: Case, given: ArrayLike) -> Array:
    samples = numbers("samples", given)
    layout, rx = case.layout, case.channel.shape.rx
    if samples.shape[1:] == (layout.sample_count, rx):
        return samples
    parts = [f"{layout.burst_length:,} of the burst", f"{layout.memory} of the channel's tail"]
    if layout.preamble_samples:
        parts.insert(0, f"{layout.preamble_samples:,} of the preamble and its guard")
    raise InputError(
        f"samples must be [frame, time, rx] = [any, {layout.sample_count}, {rx}], not "
        f"{list(samples.shape)}; a frame's times are {', '.join(parts)}"
    )


def _taps(case: Case, given: ArrayLike, frames: int) -> Array:
    taps, layout, shape = numbers("taps", given), case.layout, case.channel.shape
    given_shape = list(taps.shape)
    if taps.ndim == 3:
        taps = taps[None]
    if taps.ndim == 4:
        taps = taps[:, None]
    times = (1, layout.sample_count, layout.burst_samples)
    if taps.shape[2:] != shape or len(taps) not in (1, frames) or taps.shape[1] not in times:
        sizes = ", ".join(map(str, shape))
        raise InputError(
            f"taps must be [tap, rx, tx] = [{sizes}], [frame, tap, rx, tx] = [{frames}, {sizes}] "
            f"or [frame, time, tap, rx, tx] = [{frames}, {layout.sample_count}, {sizes}]; "
            f"not {given_shape}"
        )
    taps = taps[:, -layout.burst_samples :]
    return np.broadcast_to(taps, (frames, *taps.shape[1:]))


def _noise(given: ArrayLike, frames: int) -> Floats:
    noise = numbers("noise_variance", given, real=True)
    if noise.shape not in ((), (1,), (frames,)):
        wanted = f"one number, or one for each of the {frames} frames"
        raise InputError(f"noise_variance must be {wanted}; not {list(noise.shape)}")
    if (noise <= 0).any():
        raise InputError("noise_variance must be above 0")
    return np.broadcast_to(noise, frames)


def _secrets(case: Case, name: str, genie: object, frames: int) -> Secrets:
    if not isinstance(genie, FrameArrays):
        advice = "pass what `gmpsim.frames` gave for these frames as `genie`"
        raise InputError(f"{name} is a bound that is told the sent symbols; {advice}")
    layout = case.layout
    length = layout.data_length if layout.block else layout.burst_length
    if genie.symbols.shape != (frames, length, layout.streams):
        wanted = [frames, length, layout.streams]
        raise InputError(f"genie.symbols must be {wanted}, not {list(genie.symbols.shape)}")
    symbols = genie.symbols if layout.block else genie.symbols[:, layout.data_indices()]
    return Secrets(symbols.reshape(frames, -1), genie.n0, genie.numbers)


def _require_csi(case: Case, has_taps: bool, has_noise: bool) -> None:
    if not has_taps and not case.layout.pilots.length:
        raise InputError(
            f"`taps` is missing: with `csi: {case.csi.type}` the receiver is told the channel; "
            "to estimate it, use `csi: pilots`"
        )
    if has_taps and not has_noise:
        raise InputError("`noise_variance` is missing: with `taps` given, nothing is estimated")
    if not has_noise and not case.csi.estimates_noise:
        raise InputError(
            "`noise_variance` is missing: the receiver is told N0; to estimate it, set "
            "`csi.estimate_noise`"
        )


def checked_inputs(
    case: Case,
    plan: ReceiverPlan,
    samples: ArrayLike,
    taps: ArrayLike | None,
    noise_variance: ArrayLike | None,
    genie: object,
) -> Inputs:
    checked = _samples(case, samples)
    frames = len(checked)
    inputs = Inputs(
        checked,
        taps=None if taps is None else _taps(case, taps, frames),
        noise=None if noise_variance is None else _noise(noise_variance, frames),
        secrets=None,
    )
    if plan.detector.uses_genie:
        inputs = inputs._replace(secrets=_secrets(case, plan.receiver.name, genie, frames))
    if plan.detector.knows_the_channel and isinstance(genie, FrameArrays):
        if case.channel.model_error is not None:
            problem = "cannot cancel the taps that receivers do not model from given samples"
            raise InputError(f"{plan.receiver.name} {problem}; simulate it instead")
        return inputs._replace(taps=_taps(case, genie.true_taps, frames), noise=genie.n0)
    if not plan.detector.uses_csi:
        return inputs._replace(taps=None, noise=None)
    _require_csi(case, taps is not None, noise_variance is not None)
    return inputs

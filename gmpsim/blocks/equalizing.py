"""Equalizing."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from gmpsim.arrays import Array
from gmpsim.baseband import Observation
from gmpsim.blocks.batching import fitted, numbers, run_on_arrays
from gmpsim.blocks.mapping import Belief
from gmpsim.channels.base import MAX_ANTENNAS, MAX_TAPS
from gmpsim.equalizers import BandedChannel
from gmpsim.equalizers.linear import LMMSE_FORMS
from gmpsim.errors import InputError
from gmpsim.modem import Gaussian, Message
from gmpsim.options import unknown
from gmpsim.receivers.lmmse import MAX_BAND
from gmpsim.simd import Kind, double_lanes, in_turn


def _channel(taps: Array, received: Array) -> Array:
    """The taps as [..., time, tap, rx, tx], with a single time if they are quasi-static."""
    if received.ndim not in (2, 3) or taps.ndim not in (3, received.ndim + 1, received.ndim + 2):
        shapes = f"not {taps.shape} and {received.shape}"
        raise InputError(f"taps must be [tap, rx, tx] and received [time, rx]; {shapes}")
    varying = taps.ndim == received.ndim + 2
    delays, rx, tx = taps.shape[-3:]
    if received.shape[-1] != rx or received.shape[-2] < delays:
        raise InputError(f"received must be [time + {delays - 1}, {rx}], not {received.shape}")
    if delays > MAX_TAPS or max(rx, tx) > MAX_ANTENNAS or delays * tx > MAX_BAND:
        raise InputError(f"taps has the shape {taps.shape}, which is too large for [tap, rx, tx]")
    shape = (*received.shape[:-2], received.shape[-2] if varying else 1, delays, rx, tx)
    return fitted("taps", taps if varying else taps[..., None, :, :, :], shape)


def equalize(
    taps: ArrayLike,
    received: ArrayLike,
    noise_variance: ArrayLike,
    mean: ArrayLike = 0j,
    variance: ArrayLike = 1.0,
    *,
    form: str = "fast",
) -> Belief:
    """Return what the observations and all other symbols' priors say about each symbol.

    The result is the LMMSE extrinsic of Sen and Yılmaz (2017), Proposition 2: an unbiased
    estimate of the symbol, and the variance of its error. It is exact at zero prior variance.

    Args:
        taps: [tap, rx, tx], or [time + taps − 1, tap, rx, tx] if they vary. For one antenna each
            side, `taps` and `received` may both be flat lists.
        received: [time + taps − 1, rx]: the whole convolution, with silence either side.
        noise_variance: N0, or one for each frame.
        mean: The priors' means, [time, tx]. Real means declare real symbols, as for BPSK.
        variance: The priors' variances, [time, tx].
        form: "fast", "paper", "springer" or "block", as for `lmmse-wp`.

    >>> equalize([1.0], [0.5 + 0.5j], 0.1)
    Belief(mean=array([0.5+0.5j]), variance=array([0.1]))
    """
    if form not in LMMSE_FORMS:
        raise InputError(unknown("form", form, LMMSE_FORMS))
    h, y = numbers("taps", taps), numbers("received", received)
    flat = h.ndim == 1 and y.ndim == 1
    h, y = (h[:, None, None], y[:, None]) if flat else (h, y)
    h, frames = _channel(h, y), y.shape[:-2]
    delays, _, tx = h.shape[-3:]
    length = y.shape[-2] - delays + 1
    shape = (length,) if flat else (*frames, length, tx)
    m = fitted("mean", numbers("mean", mean), shape)
    v = fitted("variance", numbers("variance", variance, real=True), shape)
    noise = fitted("noise_variance", numbers("noise_variance", noise_variance, real=True), frames)
    if (noise <= 0).any() or (v < 0).any():
        raise InputError("noise_variance must be above 0, and variance at least 0")

    lanes, symbols = double_lanes(), length * tx
    kind: Kind = "complex" if np.iscomplexobj(m) else "real"
    factor = 1 if kind == "complex" else 2
    lane_taps = lanes.zeros("complex" if np.iscomplexobj(h) else "real", *h.shape[-4:])
    observation = Observation(lanes.complex(*y.shape[-2:]), lane_taps, lanes.real(1))
    prior, out = Gaussian.empty(lanes, kind, symbols), Message.empty(lanes, kind, symbols)
    channel = BandedChannel.of(lanes, observation, kind)
    step = in_turn(channel.update, LMMSE_FORMS[form](channel, prior, out))
    inputs = list(zip((*observation, *prior), (y, h, noise, m, v * factor), strict=True))
    weighted, precision = run_on_arrays(step, frames, inputs, [array.read for array in out])
    is_observed = precision > 0
    spread = np.divide(1, precision, np.full_like(precision, np.inf), where=is_observed)
    estimate = weighted * np.where(is_observed, spread, 0)
    return Belief(estimate.reshape(shape), spread.reshape(shape) / factor)

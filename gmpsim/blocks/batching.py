"""Checking users' arrays, and passing them through kernels a batch at a time."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from gmpsim.arrays import Array
from gmpsim.batches import Batch, run_batches
from gmpsim.errors import InputError
from gmpsim.receivers.base import DOUBLE_LLR
from gmpsim.simd import LaneArray, Step
from gmpsim.turbo.setup import DOUBLE_LOG_RANGE


def numbers(name: str, given: ArrayLike, *, real: bool = False, infinite: bool = False) -> Array:
    try:
        values = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array") from None
    if values.dtype.kind not in ("biuf" if real else "biufc") or values.size == 0:
        expected = "real numbers" if real else "numbers"
        raise InputError(f"{name} must hold {expected}, and at least one")
    if (np.isnan(values) if infinite else ~np.isfinite(values)).any():
        forbidden = "NaN" if infinite else "NaN or infinity"
        raise InputError(f"{name} holds {forbidden}")
    return values.astype(complex if values.dtype.kind == "c" else float)


def fitted(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(f"{name} has the shape {values.shape}, not {shape}") from None


def as_bits(given: ArrayLike) -> Array:
    bits = np.atleast_1d(numbers("bits", given, real=True))
    if not np.isin(bits, (0, 1)).all():
        raise InputError("bits must be 0 or 1")
    return bits


def as_ratios(name: str, llrs: ArrayLike, joint_bits: int) -> Array:
    """Likelihood ratios, limited so that a product of `joint_bits` of them is finite."""
    limit = min(DOUBLE_LLR, DOUBLE_LOG_RANGE / joint_bits)
    values = np.atleast_1d(numbers(name, llrs, real=True, infinite=True))
    return np.asarray(np.exp(values.clip(-limit, limit)))


def run_on_arrays(
    step: Step,
    frames: tuple[int, ...],
    inputs: Sequence[tuple[LaneArray, Array]],
    readers: Sequence[Callable[[], Array]],
) -> list[Array]:
    """Each input has the axes `frames`, then those of its lane array. So has each result."""
    count = math.prod(frames)
    flat = [(target, values.reshape(count, *target.shape)) for target, values in inputs]

    def process(batch: Batch) -> list[Array]:
        for target, values in flat:
            target.write(values[batch.indices])
        step()
        return [read() for read in readers]

    results = run_batches(np.arange(count), inputs[0][0].lane.width, process)
    return [result.reshape(*frames, -1) for result in results]

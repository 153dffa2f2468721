"""The arrays of a deterministic channel, which all the cases that use it share."""

import hashlib
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.options.cache import ContentCache
from gmpsim.options.residue import residue_share


class Residue(NamedTuple):
    """The parts of a set of responses that are not zero, but only through rounding."""

    imaginary: bool
    taps: NDArray[np.bool_]


class ResponseSet:
    """Responses [realisation, tap, rx, tx], and all that follows from them alone."""

    def __init__(self, responses: NDArray[np.complex128]) -> None:
        self.responses = responses

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the responses travel, and a worker keeps one copy however many cases bring them."""
        return _unpickle, (self.sha256, self.responses)

    @cached_property
    def sha256(self) -> str:
        digest = hashlib.sha256(repr(self.responses.shape).encode())
        digest.update(np.ascontiguousarray(self.responses).data)
        return digest.hexdigest()

    @cached_property
    def energy(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.mean(np.abs(self.responses) ** 2) * self.responses.shape[1])

    @cached_property
    def residue(self) -> Residue:
        """It is judged against each realisation's peak, as path losses can differ widely."""
        share = residue_share(self.responses)
        sizes = np.abs(self.responses)
        floor = share * sizes.max(axis=(1, 2, 3), keepdims=True)
        imaginary = np.abs(self.responses.imag)
        return Residue(
            imaginary=bool(imaginary.any() and (imaginary <= floor).all()),
            taps=sizes.any(axis=(0, 2, 3)) & (sizes <= floor).all(axis=(0, 2, 3)),
        )

    @cached_property
    def unit_responses(self) -> NDArray[Any]:
        """The responses with mean energy 1, and without the parts that are rounding residue."""
        residue = self.residue
        scaled: NDArray[Any] = self.responses / np.sqrt(self.energy)
        scaled[:, residue.taps] = 0
        return scaled if scaled.imag.any() and not residue.imaginary else scaled.real.copy()

    @cached_property
    def support(self) -> NDArray[np.int64]:
        return np.flatnonzero(self.unit_responses.any(axis=(0, 2, 3)))

    @cached_property
    def tap_powers(self) -> NDArray[np.float64]:
        return np.asarray(np.mean(np.abs(self.unit_responses) ** 2, axis=(0, 2, 3)))


_unpickled = ContentCache[ResponseSet]()


def _unpickle(sha256: str, responses: NDArray[np.complex128]) -> ResponseSet:
    response_set = ResponseSet(responses)
    response_set.sha256 = sha256  # spares the worker from hashing the responses again
    return _unpickled.get(sha256, lambda: response_set)

"""A user's own equalizer or detector, as a plain numpy function."""

from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from gmpsim.baseband import ChannelStructure, Observation
from gmpsim.codes.plugin import checked_ratios
from gmpsim.errors import GmpsimError, OptionError
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.modem.messages import natural_parameters
from gmpsim.options import one_of, option
from gmpsim.options.plugins.block import UserBlock
from gmpsim.receivers.lmmse import GaussianReceiver
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.simd import Step
from gmpsim.stages import Capabilities, Stage


def as_arrays(observation: Observation, varies: bool) -> tuple[NDArray[Any], ...]:
    """The taps, the samples and N0, as a plug-in gets them."""
    received, taps, noise = (array.read() * np.float64(1) for array in observation)
    return taps if varies else taps[:, 0], received.astype(complex, copy=False), noise[:, 0]


class Plugin(UserBlock, GaussianReceiver):
    """`package.module:name`: a function like `gmpsim.blocks.equalize`, or one that gives LLRs."""

    returns: Annotated[str, one_of("gaussian", "llrs")] = option(
        "gaussian", "Each symbol's mean and variance, for Wang-Poor LLRs; or each bit's LLR."
    )

    @property
    def arguments(self) -> int:
        return 5 if self.returns == "gaussian" else 4

    @property
    def offered(self) -> tuple[str, ...]:
        return ("is_data",) if self.returns == "llrs" else ()

    @model_validator(mode="after")
    def _check_circular(self) -> Self:
        if self.circular and self.returns == "llrs":
            raise OptionError("circular", "is for a function that returns Gaussians")
        return self

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        # A Gaussian prior can say that a symbol is null, but no LLR can.
        is_told_the_nulls = self.taken == set(self.offered)
        linear = super().capabilities(channel, mapper)
        return replace(linear, is_plug_in=True, takes_null_symbols=is_told_the_nulls)

    def _message(self, returned: Any, shape: tuple[int, ...]) -> Message:
        try:
            mean, variance = map(np.asarray, returned)
            variance = np.broadcast_to(variance, shape).astype(float, casting="same_kind")
            fits = mean.shape == shape and mean.dtype.kind in "fc"
        except (TypeError, ValueError):
            fits = False
        if not fits:
            wanted = f"(mean, variance), each [frame, time, tx] = {shape}, with a real variance"
            raise GmpsimError(f"{self.type} must return {wanted}")
        if not (np.isfinite(mean).all() and (variance > 0).all()):
            raise GmpsimError(f"{self.type} must return finite means, and variances above 0")
        return natural_parameters(mean, variance)

    def equalizer(self, reception: Reception, prior: Gaussian, out: Message) -> Step:
        function, tx = self.function(), reception.channel.shape.tx
        factor = reception.mapper.constellation.variance_factor

        def equalize() -> None:
            mean, variance = (array.reshape(-1, tx).read() * np.float64(1) for array in prior)
            observed = as_arrays(reception.observation, reception.channel.varies)
            message = self._message(function(*observed, mean, variance / factor), mean.shape)
            for target, values in zip(out, message, strict=True):
                target.write(values.reshape(len(mean), -1))

        return equalize

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        if self.returns == "gaussian":
            return super().detector(reception, bits)
        function, mapper = self.function(), reception.mapper
        shape = (-1, reception.channel.shape.tx, mapper.constellation.bits)

        def detect() -> None:
            bit_indices = mapper.bit_indices.reshape(shape)
            priors = np.log(np.moveaxis(bits.prior.data[bit_indices], -1, 0), dtype=float)
            observed = as_arrays(reception.observation, reception.channel.varies)
            llrs = function(*observed, priors, is_data=reception.channel.banded.is_data.copy())
            ratios = checked_ratios(self.type, llrs, priors.shape, self.llr_limit)
            bits.extrinsic.data[bit_indices] = np.moveaxis(ratios, 0, -1)

        return Stage.repeating(detect)

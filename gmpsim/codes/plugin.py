"""A user's decoder, as a plain numpy function."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmpsim.codes.base import POSTERIOR_LIMIT, Ratios
from gmpsim.errors import GmpsimError
from gmpsim.options import Family
from gmpsim.options.plugins.block import UserBlock
from gmpsim.stages import Stage


def checked_ratios(name: str, llrs: Any, shape: tuple[int, ...], limit: float) -> NDArray[Any]:
    """The likelihood ratios of LLRs that a user's function has returned."""
    try:
        llrs = np.asarray(llrs)
    except ValueError:
        llrs = np.zeros(())
    if llrs.shape != shape or llrs.dtype.kind not in "fi":
        raise GmpsimError(f"{name} must return real LLRs of the shape {shape}, not {llrs.shape}")
    if np.isnan(llrs).any():
        raise GmpsimError(f"{name} returned NaN")
    return np.asarray(np.exp(llrs.astype(float).clip(-limit, limit)))


class Decoder(UserBlock):
    """`package.module:name`: a function like `gmpsim.blocks.decode`, from the sent bits' LLRs."""

    def stage(self, ratios: Ratios, kept: NDArray[np.uint32], clip_level: float) -> Stage:
        function = self.function()

        def decode() -> None:
            llrs = np.log(ratios.channel.data[kept].T, dtype=float, order="C")
            returned = function(llrs)
            if not isinstance(returned, tuple) or len(returned) != 2:
                raise GmpsimError(f"{self.type} must return (posterior, extrinsic), both LLRs")
            extrinsic = checked_ratios(self.type, returned[1], llrs.shape, math.log(clip_level))
            ratios.extrinsic.data[kept] = extrinsic.T
            shape = (len(llrs), len(ratios.posterior))
            posterior = checked_ratios(self.type, returned[0], shape, math.log(POSTERIOR_LIMIT))
            ratios.posterior.write(posterior)

        return Stage.repeating(decode)


DECODERS = Family("decoder", {}, imported=Decoder)

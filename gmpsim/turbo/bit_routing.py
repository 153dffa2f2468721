"""Routing likelihood ratios between the decoder's bits and the symbols of an effective channel."""

from typing import NamedTuple, Self

import numpy as np

from gmpsim.baseband.copying import copy_rows
from gmpsim.frame import SymbolMap
from gmpsim.modem import Mapper
from gmpsim.receivers import Bits
from gmpsim.simd import Lanes
from gmpsim.stages import Stage


class BitRouting(NamedTuple):
    """What a detector is given, so that it need not know where the data lies among its symbols.

    A copy of a data symbol gets that symbol's priors, and a null gets none. Only the ratios of the
    originals return to the decoder.
    """

    mapper: Mapper
    bits: Bits
    before: Stage = Stage()
    """Brings the priors to the detector."""
    after: Stage = Stage()
    """Takes its output back."""

    @classmethod
    def of(cls, lanes: Lanes, symbols: SymbolMap | None, mapper: Mapper, bits: Bits) -> Self:
        """From the data's own mapper and bits. Without a map, the detector works on those."""
        if symbols is None:
            return cls(mapper, bits)
        constellation = mapper.constellation
        streams = mapper.symbols // len(symbols.originals)
        count = len(symbols.sources) * streams * constellation.bits
        routed = Bits(lanes.ones(count), lanes.ones(count))
        if lanes.dry:
            return cls(Mapper.blank(constellation, count // constellation.bits), routed)

        coded = mapper.bit_indices.reshape(len(symbols.originals), -1)
        detected = np.arange(count, dtype=np.uint32).reshape(len(symbols.sources), -1)
        is_data = symbols.is_data
        load = copy_rows.bind(
            detected[is_data].ravel(),
            coded[symbols.sources[is_data]].ravel(),
            bits.prior.reshape(-1, 1),
            routed.prior.reshape(-1, 1),
        )
        unload = copy_rows.bind(
            coded.ravel(),
            detected[symbols.originals].ravel(),
            routed.extrinsic.reshape(-1, 1),
            bits.extrinsic.reshape(-1, 1),
        )
        in_order = Mapper.of(constellation, np.arange(count))
        return cls(in_order, routed, Stage.repeating(load), Stage.repeating(unload))

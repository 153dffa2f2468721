"""Receivers, and the table of their names."""

from gmpsim.options import Family
from gmpsim.receivers.base import Bits, Genie, Receiver, Reception
from gmpsim.receivers.bounds import AwgnBound, MatchedFilterBound
from gmpsim.receivers.enumerating import Map, SumProduct
from gmpsim.receivers.ep import ExpectationPropagation
from gmpsim.receivers.lmmse import (
    ExtrinsicGaussian,
    FrequencyDomain,
    Guo,
    Heuristic,
    Kalman,
    WangPoor,
)
from gmpsim.receivers.plugin import Plugin

RECEIVERS = Family(
    "receiver",
    {
        "ep": ExpectationPropagation,
        "lmmse-wp": WangPoor,
        "lmmse-eg": ExtrinsicGaussian,
        "lmmse-guo": Guo,
        "lmmse-heuristic": Heuristic,
        "lmmse-fd": FrequencyDomain,
        "kalman": Kalman,
        "map": Map,
        "sum-product": SumProduct,
        "mfb": MatchedFilterBound,
        "awgn": AwgnBound,
    },
    synonyms={"matchedfilterbound": "mfb"},
    imported=Plugin,
)

__all__ = ["RECEIVERS", "Bits", "Genie", "Receiver", "Reception"]

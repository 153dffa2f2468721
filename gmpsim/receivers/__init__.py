"""Receivers, and the table of their names."""

from gmpsim.options import Family
from gmpsim.receivers.adaptive import Adaptive
from gmpsim.receivers.base import Receiver
from gmpsim.receivers.bounds import AwgnBound, MatchedFilterBound
from gmpsim.receivers.classical import DecisionFeedback, Viterbi, ZeroForcing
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
from gmpsim.receivers.loopy import LoopyGaussian, MarkovField
from gmpsim.receivers.plugin import Plugin
from gmpsim.receivers.reception import Bits, Genie, Reception
from gmpsim.receivers.window import SlidingWindow

RECEIVERS = Family(
    "receiver",
    {
        "ep": ExpectationPropagation,
        "lmmse-wp": WangPoor,
        "lmmse-eg": ExtrinsicGaussian,
        "lmmse-guo": Guo,
        "lmmse-heuristic": Heuristic,
        "lmmse-fd": FrequencyDomain,
        "lmmse-window": SlidingWindow,
        "kalman": Kalman,
        "gmp-loopy": LoopyGaussian,
        "map": Map,
        "sum-product": SumProduct,
        "mrf": MarkovField,
        "zf": ZeroForcing,
        "dfe": DecisionFeedback,
        "mlse": Viterbi,
        "adaptive": Adaptive,
        "mfb": MatchedFilterBound,
        "awgn": AwgnBound,
    },
    synonyms={"matchedfilterbound": "mfb"},
    imported=Plugin,
)

__all__ = ["RECEIVERS", "Bits", "Genie", "Receiver", "Reception"]

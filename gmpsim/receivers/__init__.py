"""Receivers, and the table of their names."""

from gmpsim.options import Family
from gmpsim.receivers.base import Detector, Receiver, Reception
from gmpsim.receivers.bounds import AwgnBound, MatchedFilterBound
from gmpsim.receivers.lmmse import WangPoor

RECEIVERS = Family(
    "receiver",
    {
        "lmmse-wp": WangPoor,
        "mfb": MatchedFilterBound,
        "awgn": AwgnBound,
    },
    synonyms={"matchedfilterbound": "mfb"},
)

__all__ = ["RECEIVERS", "Detector", "Receiver", "Reception"]

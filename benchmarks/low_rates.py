"""Whether splitting finds low error rates that are known by other means. These take long."""

import itertools
import os
import time
import warnings
from typing import Any

import numpy as np
from scipy import special

import gmpsim
from benchmarks.known_rates import MEASURED, known_rates
from benchmarks.timing import code, rayleigh
from gmpsim import blocks

SEEDS = 40
FRAMES = 1024


def _curves(keys: dict[str, Any]) -> tuple[gmpsim.Curve, ...]:
    with warnings.catch_warnings(action="ignore"):
        return gmpsim.simulate(
            gmpsim.Scenario(**keys), workers=1 if "sweep" in keys else None
        ).curves


def _interval(curve: gmpsim.Curve, point: int = 0, rate: str = "ber") -> str:
    value, low, high = (getattr(curve, rate + end)[point, -1] for end in ("", "_low", "_high"))
    return f"{value:.2e} ({low:.2e} to {high:.2e})" + (", in doubt" if curve.doubts[point] else "")


def low_rates() -> None:
    """Splitting over 40 seeds: the intervals that hold a known BER. $LINKS picks links by number"""
    chosen = [int(number) for number in os.environ.get("LINKS", "").split()]
    for number, (name, (keys, truth, source)) in enumerate(known_rates().items(), 1):
        if chosen and number not in chosen:
            continue
        run = {"importance_sampling": True, "stop": {"frames": FRAMES}}
        curves = _curves(keys | run | {"sweep": {"seed": range(1, SEEDS + 1)}})
        ber, low, high = np.transpose(
            [[rates[0, -1] for rates in (c.ber, c.ber_low, c.ber_high)] for c in curves]
        )
        held = (low <= truth) & (truth <= high)
        doubts = np.array([bool(curve.doubts[0]) for curve in curves])
        print(
            f"  {number}. {name}: {truth:.2e} by {source}; mean {ber.mean() / truth:.2f} of it; "
            f"{held.sum()} of {SEEDS} hold it; median span {np.median(high / low):.2f}; "
            f"{doubts.sum()} in doubt; {np.sum(~held & ~doubts)} miss without a doubt",
            flush=True,
        )


def known_by_counting() -> None:
    """Standard Monte Carlo for the links of `low_rates` that have no formula"""
    for name, (keys, _, _) in MEASURED.items():
        (curve,) = _curves(keys | {"seed": 1000, "stop": {"frames": 6e7}})
        print(f"  {name}: {_interval(curve)}, {curve.frame_errors[0, -1]} frame errors", flush=True)


def _least_weight(keys: dict[str, Any]) -> int:
    """Of the codewords that one or two information bits give."""
    rows = np.packbits(blocks.encode(np.eye(keys["k"], dtype=int), keys), axis=1)
    sums = (rows[first] ^ rows[first + 1 :] for first in range(len(rows) - 1))
    weights = (np.bitwise_count(words).sum(axis=1) for words in itertools.chain([rows], sums))
    return min(int(each.min()) for each in weights)


def floors() -> None:
    """Splitting on LTE's turbo code in AWGN, against the FER that one low-weight codeword causes"""
    for k, ebn0_db in ((40, 7.0), (128, 5.0), (256, 4.0), (512, 3.0), (1024, 2.5), (2048, 2.0)):
        turbo = {"type": "lte-turbo", "k": k}
        link = {"code": turbo, "modulation": "bpsk", "channel": "awgn", "ebn0_db": ebn0_db}
        (curve,) = _curves(link | {"importance_sampling": True, "stop": {"frames": FRAMES}})
        least = special.ndtr(-np.sqrt(2 * _least_weight(turbo) * 10 ** (curve.esn0_db[0] / 10)))
        found = _interval(curve, rate="fer")
        print(f"  {k} bits, {ebn0_db} dB: FER {found}; it is at least {least:.1e}", flush=True)


def splitting_speed() -> None:
    """The time of a whole curve by splitting, for frames of 256 bits, on all cores"""
    short = {"info_bits": 256, "code": code(7, 5), "modulation": "qpsk", "iterations": 5}
    links: dict[str, dict[str, Any]] = {
        "256 bits, 2×2 with 4 taps, ep": short
        | {"channel": rayleigh(2, 2, 4), "ebn0_db": "0:1:13"},
        "(7,5), Proakis B, ep": short | {"channel": "proakis-b", "ebn0_db": "4:1:15"},
    }
    for name, keys in links.items():
        run = {"receivers": "ep", "early_stop": True, "importance_sampling": True}
        start = time.perf_counter()
        (curve,) = _curves(keys | run | {"stop": {"frames": FRAMES}})
        print(f"  {name}: {time.perf_counter() - start:.0f} s")
        for point, snr_db in enumerate(curve.snr_db):
            print(f"    {snr_db:g} dB: {_interval(curve, point)}", flush=True)

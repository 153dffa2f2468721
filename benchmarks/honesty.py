"""Whether the intervals of standard Monte Carlo hold the truth. These take minutes."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import special

import gmpsim
from benchmarks.gaps import paired_gaps
from benchmarks.timing import MAIN_LINK, SEVERE, code, link, rayleigh
from gmpsim.arrays import Integers
from gmpsim.link import Frames, Simulator
from gmpsim.link.error_patterns import can_fail_to_converge, longest_burst
from gmpsim.results.labels import brief
from gmpsim.scenario import Case
from gmpsim.stats.decibels import SnrInterval
from gmpsim.stats.intervals import FrameModel, bit_error_rate
from gmpsim.stats.stopping import StopRule, block_end
from gmpsim.stats.tally import Tally

REPEATS = 1000
UNCODED = {"code": "none", "modulation": "bpsk", "iterations": 1, "info_bits": 1000}
ON_AWGN = UNCODED | {"code": code(7, 5), "channel": "awgn"}
PUNCTURED = code(133, 171) | {"puncture": [[1, 1, 0], [1, 0, 1]]}
DICODE = {"channel": "dicode", "modulation": "4pam", "receivers": "map"}
_POOLS: dict[str, tuple[int, dict[str, Any]]] = {
    "uncoded BPSK, 1×2 flat, 12 dB": (
        400_000,
        UNCODED | {"channel": rayleigh(1, 2, 1), "ebn0_db": 12},
    ),
    "uncoded BPSK, AWGN, 8.5 dB": (400_000, UNCODED | {"channel": "awgn", "ebn0_db": 8.5}),
    "(7,5), AWGN, 5.5 dB": (400_000, ON_AWGN | {"ebn0_db": 5.5}),
    "(133,171) at rate 3/4, AWGN, 4.5 dB": (200_000, ON_AWGN | {"code": PUNCTURED, "ebn0_db": 4.5}),
    "uncoded 4-PAM, dicode, map, 15.5 dB": (200_000, UNCODED | DICODE | {"ebn0_db": 15.5}),
    "main link, mfb, 8 dB": (100_000, {"receivers": "mfb", "ebn0_db": 8}),
    "main link, lmmse-wp, 6 dB": (40_000, {}),
    "main link, lmmse-wp, 8 dB": (200_000, {"ebn0_db": 8}),
}


def _final_errors(case: Case, places: Integers) -> Integers:
    name, frames = case.receivers[0].name, Frames.drawn(case, places, case.esn0(case.points[0]))
    return Simulator(case, case.receivers, 32).run(frames, [name])[name].bit_errors[:, -1]


def _model(case: Case) -> FrameModel:
    (receiver,) = case.receivers
    burst = longest_burst(case, receiver)
    return FrameModel(case.info_bits, can_fail_to_converge(case, receiver), burst=burst)


def _pool(frames: int, keys: dict[str, Any]) -> tuple[Integers, FrameModel]:
    """The bit errors of many frames, which then stand for the whole population."""
    case = link(early_stop=True, **keys)

    def errors(start: int) -> Integers:
        return _final_errors(case, start + np.arange(10_000))

    with ThreadPoolExecutor(2) as threads:
        pool = np.concatenate(list(threads.map(errors, range(0, frames, 10_000))))
    return pool, _model(case)


def _limits(pool: Integers, model: FrameModel, rule: StopRule, seed: int) -> tuple[float, float]:
    """Of one run, over the truth."""
    rng, tally = np.random.default_rng(seed), Tally.empty(1)
    while rule.verdict(tally, model, 0).is_open:
        count = (rule.frames or block_end(tally.frames)) - tally.frames
        errors = rng.choice(pool, (count, 1))
        tally += Tally.of({"bit_errors": errors}, np.ones(count))
    _, low, high = bit_error_rate(tally, model)
    truth = pool.mean() / model.info_bits
    return low[0] / truth, high[0] / truth


def _holds(pool: Integers, model: FrameModel, rule: StopRule, seed: int) -> bool:
    low, high = _limits(pool, model, rule, seed)
    return bool(low <= 1 <= high)


def coverage() -> None:
    """Share of 95% BER intervals that hold the truth: fixed frames / error-count stop"""
    for name, (frames, keys) in _POOLS.items():
        pool, model = _pool(frames, keys)
        cells = []
        for errors in (3, 20, 200):
            rules = (
                StopRule(frames=round(errors / np.mean(pool > 0))),
                StopRule(frame_errors=errors),
            )
            held = [
                np.mean([_holds(pool, model, rule, n) for n in range(REPEATS)]) for rule in rules
            ]
            cells.append(f"{errors} errors {held[0]:.1%} / {held[1]:.1%}")
        uppers = [_limits(pool, model, StopRule(frame_errors=5), n)[1] for n in range(101)]
        cells.append(f"upper limit at 5 errors {np.median(uppers):.1f} × the truth")
        print(f"  {name}: {'; '.join(cells)}", flush=True)


def _held(figures: list[SnrInterval], truth: float) -> str:
    """A limit that is missing counts as a miss."""
    share = np.mean([figure.low <= truth <= figure.high for figure in figures])
    return f"{share:.1%}, {np.nanmedian([f.high - f.low for f in figures]):.2f} dB wide"


def decibels() -> None:
    """Share of 200 seeds whose interval in dB holds the truth, and its median width"""

    def curves(**keys: Any) -> tuple[gmpsim.Curve, ...]:
        return gmpsim.simulate(gmpsim.Scenario(**keys, sweep={"seed": range(200)})).curves

    rule = {"frame_errors": 100}
    awgn = curves(**UNCODED, channel="awgn", ebn0_db="6:1:9", stop=rule)
    truth = 10 * np.log10(special.erfcinv(2e-4) ** 2)
    print(f"  uncoded BPSK, AWGN, 1e-4: {_held([c.crossing(1e-4) for c in awgn], truth)}")
    flat = curves(**UNCODED, channel="rayleigh", ebn0_db="15:3:33", stop=rule)
    truth = 10 * np.log10(0.998**2 / (1 - 0.998**2))
    print(f"  uncoded BPSK, flat Rayleigh, 1e-3: {_held([c.crossing(1e-3) for c in flat], truth)}")
    keys: dict[str, Any] = MAIN_LINK | {"info_bits": 500, "iterations": 4, "receivers": "lmmse-wp"}
    short = curves(**keys | {"ebn0_db": "2:1:8"}, stop={"frames": 512})
    points = np.nanmedian([curve.snr_at(5e-3) for curve in short]) + np.array([-0.15, 0.15])
    nearby: dict[str, Any] = keys | {"ebn0_db": points, "seed": 1000}
    truth = gmpsim.simulate(gmpsim.Scenario(**nearby, stop={"frames": 1e5})).curve().snr_at(5e-3)
    print(f"  main link, 500 bits, 5e-3: {_held([c.crossing(5e-3) for c in short], truth)}")
    paired_gaps()


def finding() -> None:
    """`find` over 200 seeds: the share of intervals that hold the truth, and the frames taken"""
    flat = {"channel": "rayleigh", "info_bits": 100, "find": {"ber": 1e-2, "within_db": 0.5}}
    links: dict[str, tuple[float, dict[str, Any]]] = {
        "AWGN, 1e-4": (special.erfcinv(2e-4) ** 2, {"channel": "awgn", "find": {"ber": 1e-4}}),
        "flat Rayleigh, 1e-2": (0.98**2 / (1 - 0.98**2), flat),
    }
    for name, (truth, keys) in links.items():
        seeds = {"sweep": {"seed": range(200)}}
        curves = gmpsim.simulate(gmpsim.Scenario(**UNCODED | keys | seeds)).curves
        held = _held([c.crossing(keys["find"]["ber"]) for c in curves], 10 * np.log10(truth))
        frames = np.mean([curve.frames.sum() for curve in curves])
        print(f"  uncoded BPSK, {name}: {held}, from {frames:,.0f} frames", flush=True)


def early_stop() -> None:
    """Frames whose final errors early stop changes, among the erroneous ones"""
    severe: dict[str, Any] = {"channel": SEVERE, "info_bits": 200, "iterations": 10}
    links: dict[str, tuple[int, dict[str, Any]]] = {
        "severe, 200 bits, 18 dB": (50_000, severe | {"ebn0_db": 18}),
        "severe, 200 bits, 24 dB": (50_000, severe | {"ebn0_db": 24}),
        "main link, 8 dB": (4000, {"ebn0_db": 8}),
    }
    posterior = {"type": "lmmse-wp", "name": "posterior", "feedback": "posterior"}
    for name, (frames, keys) in links.items():
        for receiver in ("lmmse-wp", "ep", "mfb", posterior):
            cases = (link(**keys, receivers=[receiver], early_stop=on) for on in (False, True))
            full, early = (_final_errors(case, np.arange(frames)) for case in cases)
            changed = f"{np.count_nonzero(full != early)} of {np.count_nonzero(full + early)}"
            print(f"  {name}, {brief(receiver)}: {changed}", flush=True)

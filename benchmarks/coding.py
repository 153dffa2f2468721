"""The codes of the standards: their speed, and what the default schedule costs in a turbo loop."""

from typing import Any

import gmpsim
from benchmarks.timing import MAIN_LINK, alone, link, measure

_SPEEDS = (
    ({"type": "wifi-ldpc", "n": 1944, "k": 972, "iterations": 20}, 1.75),
    ({"type": "dvbs2-ldpc", "n": 64800, "k": 32400, "iterations": 25}, 1.1),
    ({"type": "nr-ldpc", "n": 8448, "k": 4224, "iterations": 20}, 1.3),
    ({"type": "lte-turbo", "k": 6144}, 0.6),
)


def codes() -> None:
    """BPSK on AWGN, with the default exact decoders, one worker"""
    for code, ebn0_db in _SPEEDS:
        rate = measure(link(**alone(code, ebn0_db)), seconds=0.5).rate
        print(f"  {code['type']}, k = {code['k']}, {ebn0_db} dB: {rate / 1e6:.1f} Mbit/s")


def schedules() -> None:
    """The main link with the 5G code and `ep`: the default decoder against restarting with 50"""
    code: dict[str, Any] = {"type": "nr-ldpc", "k": 4096, "n": 8192}
    restarting = code | {"restart": True, "iterations": 50}
    keys = MAIN_LINK | {"receivers": "ep", "ebn0_db": "3:0.5:6.5"}
    sweep = {"code": [code, restarting]}
    scenario = gmpsim.Scenario(**keys, stop={"frames": 8000}, sweep=sweep)
    default_curve, restarting_curve = gmpsim.simulate(scenario).curves
    for ber in (5e-2, 1e-2):
        loss, low, high = default_curve.gap_to(restarting_curve, ber)
        print(f"  loss at BER {ber}: {loss:.3f} dB ({low:.3f} to {high:.3f})")
    for ebn0_db in (2, 4, 6):
        ours, *others = (
            measure(link(**keys | {"code": each, "ebn0_db": ebn0_db}), seconds=1)
            for each in (code, restarting, restarting | {"stop_early": False})
        )
        for name, speed in zip(("that stops early", "that never stops"), others, strict=True):
            whole = speed.rate / ours.rate
            decoder = whole * ours.shares["decode"] / speed.shares["decode"]
            print(f"  {ebn0_db} dB, over one {name}: time × {whole:.2f}, decoder's × {decoder:.2f}")

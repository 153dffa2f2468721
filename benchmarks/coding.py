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
    for name, own in (
        ("default", code),
        ("restarting", code | {"restart": True, "iterations": 50}),
    ):
        keys = MAIN_LINK | {"code": own, "receivers": "ep", "ebn0_db": "2:0.5:7"}
        curve = gmpsim.simulate(gmpsim.Scenario(**keys, stop={"frames": 2000})).curve()
        rates = [measure(link(**keys | {"ebn0_db": snr}), seconds=0.5).rate for snr in (3, 5, 7)]
        print(f"  {name}: frame errors from 2 to 7 dB {curve.frame_errors[:, -1].tolist()}")
        print("    Mbit/s at 3, 5 and 7 dB:", ", ".join(f"{rate / 1e6:.1f}" for rate in rates))

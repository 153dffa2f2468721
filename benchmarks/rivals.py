"""Other programs on their own ground, on one thread. None is a dependency of gmpsim."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import gmpsim
from benchmarks.timing import MAIN_LINK, SEVERE, alone, code, link, measure, rayleigh

PROGRAMS = Path(__file__).parent / "peers"


def _succeeds(*command: str) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def _compare(name: str, command: list[str], **keys: Any) -> None:
    """The BERs must agree, or the two programs did not do the same work."""
    rate, ber, frames = map(float, subprocess.check_output(command).split())
    ours = measure(link(**keys))
    curve = gmpsim.simulate(gmpsim.Scenario(**MAIN_LINK | keys, stop={"frames": 2000})).curve()
    own_ber = curve.ber[0, -1]
    deviation = own_ber * (2000 / curve.effective_errors[0, -1] - 1) ** 0.5
    errors_apart = abs(ber - own_ber) / (deviation * (1 / frames + 1 / 2000) ** 0.5)
    ratio = ours.rate / rate
    print(f"  {name}: {rate / 1e6:.3f} Mbit/s; gmpsim {ours.rate / 1e6:.1f}, or {ratio:.0f} times")
    verdict = "agree" if errors_apart < 4 else "DISAGREE"
    print(
        f"    BERs {ber:.4f} and {own_ber:.4f} {verdict}: {errors_apart:.1f} standard errors apart"
    )


def _compare_frames(name: str, command: list[str], keys: dict[str, Any]) -> None:
    """Our FER must be no worse, or our decoder did less than theirs."""
    rate, fer, frames = map(float, subprocess.check_output(command).split())
    ours = measure(link(**keys), seconds=0.5).rate
    curve = gmpsim.simulate(gmpsim.Scenario(**keys, stop={"frames": 2000})).curve()
    own_fer = curve.frame_errors[0, -1] / 2000
    both = (fer * frames + own_fer * 2000) / (frames + 2000)
    above = (own_fer - fer) / (both * (1 - both) * (1 / frames + 1 / 2000)) ** 0.5
    print(f"  {name}: {rate / 1e6:.3f} Mbit/s; gmpsim {ours / 1e6:.1f}, or {ours / rate:.0f} times")
    verdict = "no worse" if above < 3 else "WORSE"
    print(f"    FERs {fer:.3f} and {own_fer:.3f}: ours is {verdict}, {above:+.1f} standard errors")


def sionna() -> None:
    """2×2 with one iteration, flat and with OFDM; the 5G (8448, 4224) code"""
    python = os.environ.get("SIONNA_PYTHON", sys.executable)
    if not _succeeds(python, "-c", "import sionna.phy"):
        print("  skipped: install Sionna, and set SIONNA_PYTHON to its interpreter")
        return
    keys = {"info_bits": 4094, "iterations": 1, "ebn0_db": None, "esn0_db": 10}
    _compare("LMMSE", [python, f"{PROGRAMS}/sionna_lmmse.py"], channel=rayleigh(2, 2, 1), **keys)
    blocks = {"channel": rayleigh(2, 2, 4), "waveform": {"type": "ofdm", "block": 64}}
    _compare("OFDM", [python, f"{PROGRAMS}/sionna_ofdm.py"], **keys, **blocks)
    ldpc = {"type": "nr-ldpc", "k": 4224, "n": 8448, "iterations": 11}  # as good as 20 of flooding
    _compare_frames("5G", [python, f"{PROGRAMS}/sionna_ldpc.py"], alone(ldpc, 1.1))


def itpp() -> None:
    """MAP with BPSK on the severe channel, 5 iterations; LTE's turbo code, k = 6144"""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("map", "turbo"):
            source = f"{PROGRAMS}/itpp_{name}.cpp"
            if not _succeeds("c++", "-O3", source, "-litpp", "-o", f"{folder}/{name}"):
                print("  skipped: it needs a C++ compiler and libitpp-dev")
                return
        keys = {"code": code(5, 7), "modulation": "bpsk", "channel": SEVERE, "receivers": "map"}
        _compare("MAP", [f"{folder}/map"], iterations=5, ebn0_db=4, **keys)
        _compare_frames("LTE", [f"{folder}/turbo"], alone({"type": "lte-turbo", "k": 6144}, 0.25))


def peers() -> None:
    """Sionna and IT++"""
    for run in (sionna, itpp):
        print(f" {run.__name__}: {run.__doc__}", flush=True)
        run()

"""Other programs on their own ground, on one thread. None is a dependency of gmpsim."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import gmpsim
from benchmarks.timing import MAIN_LINK, SEVERE, code, link, measure, rayleigh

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


def peers() -> None:
    """Sionna (2×2 flat, one iteration) and IT++ (MAP, BPSK, severe channel, 5 iterations)"""
    python = os.environ.get("SIONNA_PYTHON", sys.executable)
    if _succeeds(python, "-c", "import sionna.phy"):
        keys = {"info_bits": 4094, "iterations": 1, "ebn0_db": None, "esn0_db": 10}
        _compare(
            "Sionna", [python, str(PROGRAMS / "sionna_lmmse.py")], channel=rayleigh(2, 2, 1), **keys
        )
    else:
        print("  Sionna: skipped; install it, and set SIONNA_PYTHON to its interpreter")
    with tempfile.TemporaryDirectory() as folder:
        program = f"{folder}/itpp_map"
        if _succeeds("c++", "-O3", str(PROGRAMS / "itpp_map.cpp"), "-litpp", "-o", program):
            keys = {"iterations": 5, "ebn0_db": 4}
            _compare(
                "IT++",
                [program],
                code=code(5, 7),
                modulation="bpsk",
                channel=SEVERE,
                receivers="map",
                **keys,
            )
        else:
            print("  IT++: skipped; it needs a C++ compiler and libitpp-dev")

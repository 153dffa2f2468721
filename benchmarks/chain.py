"""The main link: where its time goes, and its memory."""

import json
import subprocess
import sys

from benchmarks.timing import MAIN_LINK, code, link, measure

# Linux's own figure, since getrusage also counts the parent's memory before the fork.
_PEAK = """
import gmpsim, json, sys
gmpsim.simulate(gmpsim.Scenario(**json.loads(sys.argv[1])), workers=1)
print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024)
"""


def peak_megabytes(frames: int, info_bits: int = 4096) -> float:
    keys = MAIN_LINK | {"info_bits": info_bits, "stop": {"frames": frames}}
    return float(subprocess.check_output([sys.executable, "-c", _PEAK, json.dumps(keys)]))


def chain() -> None:
    """2×2, 4 taps, 16-QAM, (7,5), 4096 bits, 7 iterations, one worker"""
    speed = measure(link(), seconds=0.5, repeats=9)
    print(f"  whole chain: {speed.rate / 1e6:.1f} Mbit/s for each iteration")
    for name, share in sorted(speed.shares.items(), key=lambda item: -item[1]):
        if share > 0.002:
            print(f"    {name:22}{share:6.1%}")
    awgn = link(code=code(13, 15), modulation="bpsk", channel="awgn", iterations=1, ebn0_db=3)
    print(
        f"  BPSK, AWGN, (13,15), one iteration: {measure(awgn, seconds=0.5).rate / 1e6:.1f} Mbit/s"
    )


def memory() -> None:
    """Peak memory of a process with one worker"""
    if sys.platform != "linux":
        print("  skipped: it needs Linux")
        return
    for frames in (200, 20_000):
        print(f"  {frames:6} frames: {peak_megabytes(frames):.0f} MB")
    print(f"  a million bits a frame: {peak_megabytes(16, 10**6):.0f} MB")

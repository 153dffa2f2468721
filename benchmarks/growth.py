"""How the cost grows with each size."""

from typing import Any

from benchmarks.peak import equalizer_operations
from benchmarks.timing import SEVERE, code, link, measure, rayleigh


def _cost(kernel: str = "", **changes: Any) -> float:
    """Nanoseconds for each information bit and iteration, in one kernel or in all."""
    speed = measure(link(**changes), seconds=0.1, repeats=3)
    return speed.shares.get(kernel, 1) * 1e9 / speed.rate


def scaling() -> None:
    """Nanoseconds for each information bit and iteration, as one size of the main link changes"""
    for bits in (100, 4096, 40_960, 10**6):
        print(f"  {bits:9,} bits: {_cost(info_bits=bits):6.1f}")
    for tx, taps in ((2, 2), (2, 4), (4, 4), (4, 8), (1, 100), (8, 16)):
        cost = _cost("equalize", channel=rayleigh(tx, tx, taps))
        each = 2e3 * cost / equalizer_operations(tx * taps)  # a symbol carries two bits
        print(f"  {tx}×{tx}, {taps:3} taps: equalizer {cost:6.1f}, or {each:.0f} ps an operation")
    for size in (4, 16, 64, 256, 1024):
        cost = _cost("demap" if size > 4 else "demap_antipodal", modulation=f"{size}qam")
        print(f"  {size:4}-QAM: demapper {cost:5.1f}")
    for states, generators in ((4, (7, 5)), (16, (23, 35)), (64, (133, 171)), (256, (561, 753))):
        cost = _cost("decode", code=code(*generators))
        print(f"  {states:4} states: decoder {cost:6.1f}, or {cost / states:.2f} a state")
    for snr in (6, 30, 100):
        print(f"  Eb/N0 {snr:3} dB: {_cost(ebn0_db=snr):6.1f}")


def receivers() -> None:
    """Time for each iteration, over that of lmmse-wp"""
    others: dict[str, dict[str, Any]] = {
        "form: paper": {"receivers": {"type": "lmmse-wp", "form": "paper"}},
        **{name: {"receivers": name} for name in ("ep", "lmmse-fd", "kalman", "mfb")},
        "double precision": {"precision": "double"},
    }
    for name, changes in others.items():
        print(f"  {name}: {_cost(**changes) / _cost():.1f}")
    ratio = _cost(channel=SEVERE, receivers="ep") / _cost(channel=SEVERE)
    print(f"  ep on the severe channel: {ratio:.1f}")
    full, early = (measure(link(ebn0_db=10, early_stop=stop), 0.4) for stop in (False, True))
    print(f"  early_stop at 10 dB: {early.rate / full.rate:.1f} times as fast")

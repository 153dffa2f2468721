"""How the cost grows with each size."""

from typing import Any

from benchmarks.peak import equalizer_operations
from benchmarks.timing import SEVERE, code, link, measure, rayleigh, time_ratio


def _cost(kernel: str = "", **changes: Any) -> float:
    """Nanoseconds for each information bit and iteration, in one kernel or in all."""
    speed = measure(link(**changes), seconds=0.1, repeats=5)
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


def _form(form: str) -> dict[str, str]:
    return {"type": "lmmse-wp", "form": form}


def rivals() -> None:
    """The paper's rivals on 2×2 QPSK: ns in the equalizer for each bit, as the taps double"""
    kernels = {
        "equalize": _form("fast"),
        "equalize_by_table": _form("paper"),
        "equalize_by_factors": _form("springer"),
        "smooth": {"type": "kalman"},
        "pass_gaussians": {"type": "gmp-loopy"},
        "propagate_pairs": {"type": "mrf"},
    }
    keys: dict[str, Any] = {"modulation": "qpsk", "info_bits": 1024, "iterations": 1}
    for kernel, receiver in kernels.items():
        changes = keys | {"receivers": receiver}
        costs = [_cost(kernel, channel=rayleigh(2, 2, taps), **changes) for taps in (4, 8, 16, 32)]
        longer = _cost(kernel, **changes | {"info_bits": 8192}) / costs[0]
        name = receiver.get("form", receiver["type"])
        print(f"  {name:10}", *(f"{cost:8.1f}" for cost in costs), f" 8 × the frame: {longer:.1f}")
    keys["receivers"] = "sum-product"
    costs = [_cost(channel=rayleigh(2, 2, taps), **keys) for taps in (1, 2, 3)]
    print("  sum-product, whole chain, 1 to 3 taps:", *(f"{cost:.0f}" for cost in costs))


def estimation() -> None:
    """Time for each iteration with a refined estimate, over that with perfect CSI"""
    blocks = {"type": "pilots", "length": 8, "every": 128, "refine": True}
    one: dict[str, Any] = {"modulation": "qpsk", "info_bits": 2046, "iterations": 8}
    links: dict[str, dict[str, Any]] = {
        "main link, preamble": {"csi": blocks | {"every": None}},
        "main link, blocks": {"csi": blocks},
        "1×1, blocks": one | {"csi": blocks, "channel": rayleigh(1, 1, 4)},
    }
    for doppler in (0.001, 0.002):
        for name, keys, antennas in (("main link", {}, 2), ("1×1", one, 1)):
            channel = rayleigh(antennas, antennas, 4) | {"doppler": doppler}
            links[f"{name}, doppler {doppler}"] = keys | {"csi": blocks, "channel": channel}
    for name, keys in links.items():
        perfect: dict[str, Any] = {**keys, "csi": "perfect"}
        print(f"  {name}: {time_ratio(link(**keys), link(**perfect)):.1f}")


def long_channels() -> None:
    """Equalizing in the frequency domain: rates over those of lmmse-wp on a serial link"""
    long = {"channel": rayleigh(1, 1, 100)}
    blocks = link(**long, waveform={"type": "sc-fde", "block": 1024}, ebn0_db=10)
    print(f"  sc-fde at 100 taps, over the main link: {time_ratio(link(), blocks):.2f}")
    print(f"  lmmse-fd on the main link: {time_ratio(link(), link(receivers='lmmse-fd')):.2f}")
    ratio = time_ratio(link(**long), link(**long, receivers="lmmse-fd"), 3)
    print(f"  lmmse-fd at 100 taps: {ratio:.0f}")


def receivers() -> None:
    """Time for each iteration, over that of lmmse-wp"""
    others: dict[str, dict[str, Any]] = {
        **{f"form: {form}": {"receivers": _form(form)} for form in ("paper", "springer")},
        **{name: {"receivers": name} for name in ("ep", "lmmse-fd", "kalman", "mfb", "gmp-loopy")},
        "lmmse-window": {"receivers": "lmmse-window"},
        "lmmse-window, one filter": {"receivers": {"type": "lmmse-window", "exact": False}},
        "double precision": {"precision": "double"},
    }
    for name, changes in others.items():
        print(f"  {name}: {_cost(**changes) / _cost():.1f}")
    for name in ("zf", "dfe", "mrf"):
        ratio = _cost(receivers=name, iterations=1) / _cost(iterations=1)
        print(f"  {name}, with one iteration for both: {ratio:.1f}")
    circular = {"type": "lmmse-wp", "circular": True}
    ratio = _cost(modulation="bpsk", receivers=circular) / _cost(modulation="bpsk")
    print(f"  circular, with BPSK for both: {ratio:.1f}")
    ratio = _cost(channel=SEVERE, receivers="ep") / _cost(channel=SEVERE)
    print(f"  ep on the severe channel: {ratio:.1f}")
    full, early = (measure(link(ebn0_db=10, early_stop=stop), 0.4) for stop in (False, True))
    print(f"  early_stop at 10 dB: {early.rate / full.rate:.1f} times as fast")

"""A case in words: what a reader needs in order to compare its curves with others."""

from gmpsim.importance.sampler import PILOT_STAGES
from gmpsim.scenario.case import Case


def _sampling(case: Case) -> str:
    if case.weighted:
        pilot = f"a pilot run of {sum(PILOT_STAGES)} frames for each receiver and point"
        return (
            f"importance sampling, after {pilot}; ESS is the effective number of erroneous frames"
        )
    if case.importance_sampling:
        return "plain: importance sampling needs fading that is drawn once for each frame"
    return ""


def summarize(case: Case) -> dict[str, str]:
    taps, rx, tx = case.channel.shape
    bits, rate = case.constellation.bits, case.code.rate
    definition = "Es/N0 = 1/N0"
    if case.ebn0_db:
        definition += f", Eb/N0 = 1/(N0 × {case.ebn0_rate} rate × {bits})"
    return {
        "frame": f"{case.info_bits:,} information, {case.sent_bits:,} coded and "
        f"{case.padding_bits} padding bits",
        "code": f"{case.code.describe()}; interleaver: {case.interleaver.type}",
        "rate": f"nominal {rate} = {float(rate):.4f}, exact {case.exact_rate:.4f}",
        "symbols": f"{case.modulation.type}, {case.steps:,} on each antenna, energy Es = 1",
        "channel": f"{tx} tx, {rx} rx, {taps} tap{'s' * (taps > 1)}; {case.channel.describe()}",
        "scaling": case.channel.describe_scaling(),
        "CSI": case.csi.describe(),
        "SNR": f"{definition}, at each receive antenna",
        "receivers": ", ".join(receiver.name for receiver in case.receivers),
        "iterations": f"{case.iterations}{', with early stop' * case.early_stop}",
        "stop": case.stop.describe(),
    } | ({"sampling": sampling} if (sampling := _sampling(case)) else {})

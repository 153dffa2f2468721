"""A case in words: what a reader needs in order to compare its curves with others."""

import math

from gmpsim.estimators.notices import floor_warnings
from gmpsim.link.compatibility import Feature, declined, ineffective_options, unfair_comparisons
from gmpsim.link.dvbs2 import describe_modulation, dvbs2_warnings
from gmpsim.link.rates import limit_warnings
from gmpsim.options.budget import baseline_fact, shortfall
from gmpsim.scenario.case import Case
from gmpsim.stats.populations import POPULATION

_SPLITTING = (
    f"splitting for the last iteration where errors are rare, in independent populations of "
    f"{POPULATION} frames; ESS is the number of errors with which standard Monte Carlo would be as "
    "precise"
)


def _iterations(case: Case) -> str:
    text = f"{case.iterations}{', with early stop' * case.early_stop}"
    if once := [r.name for r in case.receivers if case.plan(r).iterations < case.iterations]:
        text += f"; but 1 for {', '.join(once)}, which cannot iterate"
        if (decoder := case.code.in_loop(1).describe()) != case.code.in_loop(
            case.iterations
        ).describe():
            text += f" ({decoder})"
    return text


def _baseline(case: Case) -> dict[str, str]:
    counts = (case.plan(r).iterations for r in case.receivers if not r.decoder)
    return baseline_fact(shortfall(case.code.resolved(), max(counts, default=1), iteration=1))


def summarize(case: Case) -> dict[str, str]:
    taps, rx, tx = case.channel.shape
    code = case.code.in_loop(case.iterations)
    bits, rate = case.constellation.bits, case.code.nominal_rate
    definition = "Es/N0 = 1/N0"
    if case.ebn0_db:
        definition += f", Eb/N0 = 1/(N0 × {case.ebn0_rate} rate × {bits})"
    definition += ", at each receive antenna"
    if (gain_db := case.received_snr_db(0)) != 0:
        definition += f" before the channel's gain of {gain_db:+.1f} dB"
    modulation = describe_modulation(case.interleaver, case.modulation)
    if pulse_db := round(20 * math.log10(case.pulse_amplitude), 2):
        definition += f"; pulses are scaled by {pulse_db:+g} dB, so that Es is the energy sent"
    tap_count = f"{taps} taps" if taps > 1 else "1 tap"
    return {
        "frame": f"{case.info_bits:,} information, {case.format.sent_bits:,} coded and "
        f"{case.format.padding_bits} padding bits",
        "code": f"{code.describe()}; interleaver: {case.interleaver.type}",
        "rate": f"nominal {rate} = {float(rate):.4f}, exact {case.exact_rate:.4f}",
        "symbols": f"{modulation}, {case.layout.data_length:,} on each antenna, energy Es = 1",
        **({"waveform": case.waveform.describe(taps)} if case.layout.block else {}),
        "channel": f"{tx} tx, {rx} rx, {tap_count}; {case.channel.describe()}",
        "scaling": case.channel.describe_scaling(),
        "CSI": case.csi.describe(),
        **({"estimator": told} if (told := case.csi.assumptions(case.channel)) else {}),
        "SNR": definition,
        "receivers": ", ".join(receiver.name for receiver in case.receivers),
        "iterations": _iterations(case),
        **_baseline(case),
        "stop": f"finding {case.find.describe()}" if case.find else case.stop.describe(),
    } | ({"sampling": _SPLITTING} if case.importance_sampling else {})


def warnings(case: Case) -> list[str]:
    """What is probably a mistake, and what was asked for but will not be done."""
    blocks = [*case.blocks.values(), *case.receivers]
    texts = [text for block in blocks for text in block.warnings()]
    texts += dvbs2_warnings(case.code, case.interleaver, case.modulation)
    texts += ineffective_options(case, case.receivers)
    texts += unfair_comparisons(case, case.receivers)
    texts += [text for receiver in case.receivers for text in case.plan(receiver).handicaps()]
    texts += case.csi.fit_warnings(case.channel)
    least_noise = case.noise_variance(case.esn0(max(case.points)))
    texts += floor_warnings(case.csi, case.channel, case.layout, least_noise)
    targets = ("frame_errors", "precision", "seconds", "min_frames", "min_ber")
    unused = [key for key in targets if getattr(case.stop, key)]
    if case.find and unused and "stop" in case.model_fields_set:
        texts.append(f"`find` chooses the frames, so of `stop` it ignores {', '.join(unused)}")
    if case.rates:
        texts += limit_warnings(case)
    if case.exit:
        texts += declined(case, case.receivers, Feature.EXIT_CHART)
    return texts

"""Detectors. Each is made from its options and a `Reception`, and is a function
`detect(priors, iteration)` that returns unlimited LLRs. Both are [frame, slot, position].
"""

from functools import partial

import numpy as np

from dense import equalizers, prefixed
from dense.adaptive import adaptive
from dense.banded import in_banded_form
from dense.channel import apply
from dense.classical import decision_feedback, likeliest_sequence, zero_forcing
from dense.constellations import Gaussian
from dense.cycles import markov_field, sample_factors
from dense.enumeration import forward_backward, sum_product
from dense.equalizers import fixed_lag, plug_in
from dense.table import Table
from dense.windows import sliding_window

GUARD_GAIN, GUARD_TRUST = 5, 14
DAMPING_ITERATIONS = 1.5
ONE_SHOT = {"zf", "dfe", "mlse"}
NO_TAPS = {"adaptive", "awgn"}
PILOT_PRECISION = 1e12


def lmmse(options, heard, prior):
    return (prefixed if heard.burst.waveform.block else equalizers).lmmse(options, heard, prior)


def circular(options, heard, prior):
    equalizer = prefixed.one_tap if heard.burst.waveform.block else equalizers.circular
    return equalizer(options, heard, prior)


def wang_poor(options, points, message, gaussian, priors):
    return points.extrinsic_llrs(message, priors)


def extrinsic_gaussian(options, points, message, gaussian, priors):
    return points.llrs(message)


def guo(options, points, message, gaussian, priors):
    return points.llrs(message.times(gaussian)) - priors


def heuristic(options, points, message, gaussian, priors):
    return options["scale"] * (points.llrs(message.times(gaussian)) - points.llrs(gaussian))


def linear(equalizer, rule, options, heard):
    def detect(priors, iteration):
        xi, w = heard.constellation.project(priors)
        is_data = heard.burst.is_data_slot
        gaussian = Gaussian(xi * is_data, np.where(is_data, w, PILOT_PRECISION))
        message = equalizer(options, heard, gaussian)
        return rule(options, heard.constellation, message, gaussian, priors)

    return detect


def loopy_gaussian(options, heard):
    return linear(sample_factors(options, heard), wang_poor, options, heard)


def sharing(heard):
    """Gives Gaussians the variance that they share in the equalizer. Carriers keep their own."""
    waveform = heard.burst.waveform
    if not waveform.block or waveform.is_on_subcarriers:
        return lambda gaussian: gaussian
    return partial(prefixed.pooled, means=prefixed.averaging(heard, prefixed.is_cyclic(heard)))


def refined(share, points, current, message, priors, beta, guard):
    """Mix in the Gaussian that would give the moments of the message times the discrete prior."""
    matched = points.project(priors, points.weigh(message, GUARD_TRUST if guard else np.inf))
    matched, current = share(matched), share(current)
    xi, w = matched.xi - message.xi, matched.w - message.w
    beta = np.where(w > 0, beta, 0)
    shrink = 1 / np.maximum(1, w / (GUARD_GAIN * current.w)) if guard else 1
    return Gaussian(
        (1 - beta) * current.xi + beta * shrink * xi, (1 - beta) * current.w + beta * shrink * w
    )


def expectation_propagation(options, heard):
    points, guard, memory = heard.constellation, options["guard"], heard.recall()
    refine = partial(refined, sharing(heard), points)

    def detect(priors, iteration):
        gaussian = points.project(priors)
        if iteration:
            gaussian = refine(gaussian, memory["last"], priors, options["reuse"], guard)
        message = lmmse(options, heard, gaussian)
        grown = options["initial_damping"] * np.exp(iteration / DAMPING_ITERATIONS)
        beta = min(grown, options["damping"])
        for _ in range(options["passes"]):
            gaussian = refine(gaussian, message, priors, beta, guard)
            message = lmmse(options, heard, gaussian)
        memory["last"] = message
        return points.extrinsic_llrs(message, priors)

    return detect


def matched_filter(heard):
    energy = np.sum(np.abs(heard.matrix) ** 2, axis=1)
    residual = heard.received - apply(heard.matrix, heard.genie.sent)
    output = apply(heard.matrix.conj().mT, residual) + energy * heard.genie.sent
    return Gaussian(output / heard.noise, energy / heard.noise)


def matched_filter_bound(options, heard):
    message = (prefixed.matched_filter if heard.burst.waveform.block else matched_filter)(heard)
    return lambda priors, iteration: heard.constellation.extrinsic_llrs(message, priors)


def awgn_bound(options, heard):
    sent, unit_noise, snr = heard.genie
    message = Gaussian(snr * (sent + unit_noise / np.sqrt(snr)), np.full(sent.shape, snr))
    return lambda priors, iteration: heard.constellation.extrinsic_llrs(message, priors)


RECEIVERS = Table(
    __file__,
    {
        "ep": expectation_propagation,
        "lmmse-wp": partial(linear, lmmse, wang_poor),
        "lmmse-eg": partial(linear, lmmse, extrinsic_gaussian),
        "lmmse-guo": partial(linear, lmmse, guo),
        "lmmse-heuristic": partial(linear, lmmse, heuristic),
        "lmmse-fd": partial(linear, circular, wang_poor),
        "lmmse-window": partial(linear, sliding_window, wang_poor),
        "kalman": partial(linear, fixed_lag, wang_poor),
        "map": forward_backward,
        "sum-product": sum_product,
        "gmp-loopy": loopy_gaussian,
        "mrf": markov_field,
        "zf": zero_forcing,
        "dfe": decision_feedback,
        "mlse": likeliest_sequence,
        "adaptive": adaptive,
        "mfb": matched_filter_bound,
        "awgn": awgn_bound,
    },
)


def takes_blocks(options):
    return options["type"] in {"lmmse-fd", "zf", "mfb", *NO_TAPS} or options.get("form") == "fast"


def detector(options, heard):
    if options.get("circular"):
        heard = heard._replace(constellation=heard.constellation.circular)
    if heard.burst.waveform.block and not takes_blocks(options):
        return in_banded_form(partial(detector, options), heard)
    if ":" in options["type"]:
        return linear(plug_in, wang_poor, options, heard)
    return RECEIVERS[options["type"]](options, heard)

"""Message passing on graphs with cycles: Gaussian on the samples, and discrete on the pairs."""

import numpy as np

from dense.channel import apply
from dense.constellations import Gaussian
from dense.llrs import bit_llrs, log_sum, log_weights

FIELD_PASSES, FIELD_DAMPING = 6, 0.7


def sample_factors(options, heard):
    """An equalizer whose messages, [frame, time, factor, symbol], last from one call to the next.

    The factors of one time are renewed in order of antenna, all real parts first.
    """
    frames, _, _, rx, _ = heard.taps.shape
    rows = heard.matrix.reshape(frames, -1, rx, heard.matrix.shape[2])
    samples = heard.received.reshape(frames, -1, rx)
    if heard.constellation.is_real:
        rows, samples = (np.concatenate([a.real, a.imag], axis=2) for a in (rows, samples))
    blank = np.zeros(rows.shape, heard.constellation.points.dtype), np.zeros(rows.shape)
    xi, w = heard.recall(messages=blank)["messages"]
    others, old = 1 - np.eye(rows.shape[3]), options["damping"]

    def renew(own, prior):
        h = rows[own]
        variance = 1 / (prior.w + w.sum(axis=(1, 2)) - w[own])
        mean = variance * (prior.xi + xi.sum(axis=(1, 2)) - xi[own])
        spread = heard.noise + (np.abs(h) ** 2 * variance) @ others
        rest = samples[own][:, None] - (h * mean) @ others
        xi[own] = old * xi[own] + (1 - old) * h.conj() * rest / spread
        w[own] = old * w[own] + (1 - old) * np.abs(h) ** 2 / spread

    def equalize(options, heard, prior):
        for sweep in range(options["passes"]):
            for time in range(rows.shape[1])[:: -1 if sweep % 2 else 1]:
                for factor in range(rows.shape[2]):
                    renew((slice(None), time, factor), prior)
        return Gaussian(xi.sum(axis=(1, 2)), w.sum(axis=(1, 2)))

    return equalize


def _schedule(options, taps):
    non_zero = np.count_nonzero(taps.any(axis=(0, 1, 3, 4)))
    passes, damping = (FIELD_PASSES, FIELD_DAMPING) if non_zero * taps.shape[4] > 2 else (2, 0)
    return options["passes"] or passes, damping if options["damping"] is None else options[
        "damping"
    ]


def markov_field(options, heard):
    """A node is always a whole symbol: with real taps, its messages are sums of its axes' own."""
    shape, adjoint = heard.constellation, heard.matrix.conj().mT / heard.noise
    gram, output, points = adjoint @ heard.matrix, apply(adjoint, heard.received), shape.points
    alone = shape.weigh(Gaussian(output, gram.diagonal(axis1=1, axis2=2).real))
    nodes, products = range(gram.shape[1]), np.outer(points.conj(), points)
    coupled = [(i, j) for i in nodes for j in nodes if i != j and gram[:, i, j].any()]
    sweeps = [(i, j) for i, j in coupled if i < j], [(i, j) for i, j in coupled[::-1] if i > j]
    passes, old = _schedule(options, heard.taps)

    def detect(priors, iteration):
        beliefs = alone + log_weights(priors, shape.labels)
        messages = dict.fromkeys(coupled, 0)
        for sweep in range(passes):
            for i, j in sweeps[sweep % 2]:
                factor = -2 * (gram[:, i, j, None, None] * products).real
                fresh = log_sum((beliefs[:, i] - messages[j, i])[..., None] + factor, 1)
                change = (1 - old) * (fresh - fresh.mean(axis=1, keepdims=True) - messages[i, j])
                messages[i, j] = messages[i, j] + change
                beliefs[:, j] += change
        return bit_llrs(beliefs, shape.labels) - priors

    return detect

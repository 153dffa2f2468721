"""Direct adaptation: the textbook's RLS and normalized LMS, on samples and soft symbols."""

import numpy as np

from dense.channel import apply
from dense.constellations import Gaussian

FORGETTING, STEP, FIRST_UNCERTAINTY, AVERAGED_SYMBOLS = 0.99, 0.1, 4, 100


class Rls:
    """A weight whose uncertainty is not below the first forgets nothing."""

    def __init__(self, options, size):
        self.forgetting = options["forgetting"] or FORGETTING
        self.p = FIRST_UNCERTAINTY * np.eye(size)[None]

    def gain(self, inputs):
        forgets = self.p.diagonal(axis1=1, axis2=2).real < FIRST_UNCERTAINTY
        growth, spread = np.where(forgets, self.forgetting**-0.5, 1), apply(self.p, inputs)
        gain = spread / (self.forgetting + np.vecdot(inputs, spread).real)[:, None]
        p = (
            (self.p - gain[..., None] * spread[:, None].conj())
            * growth[..., None]
            * growth[:, None]
        )
        self.p = (p + p.conj().mT) / 2
        return gain


class Nlms:
    def __init__(self, options, size):
        self.step = options["step"] or STEP

    def gain(self, inputs):
        return self.step * inputs / (1e-9 + np.vecdot(inputs, inputs).real)[:, None]


class Filter:
    """One antenna's. Running means give the μ and σ² of its output z = μ s + n."""

    def __init__(self, options, frames, size):
        self.rule = {"rls": Rls, "nlms": Nlms}[options["algorithm"]](options, size)
        self.weights, self.seen = np.zeros((frames, size), complex), 0
        self.means = np.outer([0.0, 1, 1], np.ones(frames))

    def message(self, inputs):
        cross, symbol, output = self.means
        gain = (cross / symbol).clip(0)
        noise = np.maximum(output - gain**2 * symbol, 1e-5 * output)
        return Gaussian(gain * np.vecdot(self.weights, inputs) / noise, gain**2 / noise)

    def learn(self, inputs, target, doubt):
        z, self.seen = np.vecdot(self.weights, inputs), self.seen + 1
        latest = np.array([(z * target.conj()).real, np.abs(target) ** 2 + doubt, np.abs(z) ** 2])
        self.means += (latest - self.means) * max(2 / (self.seen + 3), 1 / AVERAGED_SYMBOLS)
        self.weights += self.rule.gain(inputs) * (target - z).conj()[:, None]


def adaptive(options, heard):
    burst, points, (frames, _, delays, rx, tx) = heard.burst, heard.constellation, heard.taps.shape
    points, behind = points.circular, options["behind"]
    ahead = delays if options["ahead"] is None else options["ahead"]
    past, is_pilot = behind + delays - 1, burst.pilots.any(axis=1)
    samples = np.pad(heard.samples, [(0, 0), (behind, ahead), (0, 0)])
    size = (behind + 1 + ahead) * rx + (past + 1 + ahead) * tx

    def detect(priors, iteration):
        expected = burst.pilots + burst.in_time(points.moments(priors[:, burst.is_data_slot])[0])
        symbols = np.pad(expected * (iteration > 0), [(0, 0), (past, ahead), (0, 0)])
        filters, llrs = [Filter(options, frames, size) for _ in range(tx)], np.zeros_like(priors)
        for time in np.flatnonzero(is_pilot | burst.placing.any(axis=1)):
            for antenna, own in enumerate(filters):
                symbols[:, past + time, antenna] = 0
                near = [samples[:, time:][:, : behind + 1 + ahead]]
                near.append(symbols[:, time:][:, : past + 1 + ahead])
                inputs = np.hstack([part.reshape(frames, -1) for part in near])
                target, doubt = np.full(frames, burst.pilots[time, antenna]), 0
                if not is_pilot[time]:
                    data_slots = np.flatnonzero(burst.is_data_slot).reshape(-1, tx)
                    slot = data_slots[burst.placing[time].argmax(), antenna]
                    message = own.message(inputs)
                    llrs[:, slot] = points.extrinsic_llrs(message, priors[:, slot])
                    target, doubt = points.moments(priors[:, slot], points.weigh(message))
                symbols[:, past + time, antenna] = target
                own.learn(inputs, target, doubt)
        return llrs

    return detect

"""The exact LMMSE estimate of the taps, beside gmpsim's on the same frames.

The laws of the taps here come from the models' definitions, and not from gmpsim's tables.
"""

from typing import NamedTuple

import numpy as np
from conftest import send
from dense import DenseLink
from dense.channel import delayed
from pilot_links import UNCODED, case_of
from scipy import special

from gmpsim.channels.profiles import COST207_PROFILES
from gmpsim.estimators import Estimator
from gmpsim.link.chain import Chain
from gmpsim.simd import Lanes, native_width


def power(values):
    return np.abs(values) ** 2


# A law is a list of paths. Each has its gain on every tap, and its autocorrelation.


def jakes(doppler):
    return lambda lags: special.j0(2 * np.pi * doppler * lags)


def tone(shift):
    return lambda lags: np.exp(2j * np.pi * shift * lags)


def bells(*lobes):
    """By integrating the density. Each lobe has its peak in dB, its centre and its deviation."""
    shifts = np.linspace(-1, 1, 801) * max(abs(centre) + 8 * width for _, centre, width in lobes)
    density = sum(10 ** (db / 10) * np.exp(-(((shifts - f) / s) ** 2) / 2) for db, f, s in lobes)
    return lambda lags: np.exp(2j * np.pi * np.outer(lags, shifts)) @ density / density.sum()


def symbol_spaced(powers, motion):
    return [(gains, motion) for gains in np.diag(np.sqrt(np.divide(powers, np.sum(powers))))]


def with_sight(law, k_factor, shift=0, tap=0):
    sight = np.eye(len(law[0][0]))[tap] * np.sqrt(k_factor), tone(shift)
    return [(gains / np.sqrt(1 + k_factor), motion) for gains, motion in [*law, sight]]


def through_the_pulse(options, delays, powers, motions):
    """Only which taps are kept is taken from gmpsim."""
    channel = case_of(UNCODED | {"channel": options}).channel
    times = np.arange(channel.shape.taps) - channel.first_tap
    lags = times - np.array(delays)[:, None] * options["symbol_rate"]
    bend = channel.rolloff * lags
    taper = np.pi / 4 * (np.sinc(bend + 0.5) + np.sinc(bend - 0.5))  # cos πb / (1 − 4b²)
    gains = np.sinc(lags) * taper * np.sqrt(powers)[:, None]
    return list(zip(gains / np.linalg.norm(gains), motions, strict=True)), channel.first_tap


def cost207(options):
    microseconds, levels, classes = COST207_PROFILES[options["profile"]]
    fd = options["doppler"] or 1e-30
    motions = {
        "C": jakes(fd),
        "R": jakes(fd),
        "G1": bells((0, -0.8 * fd, 0.05 * fd), (-10, 0.4 * fd, 0.1 * fd)),
        "G2": bells((0, 0.7 * fd, 0.1 * fd), (-15, -0.4 * fd, 0.15 * fd)),
    }
    powers, classes = 10 ** (np.array(levels) / 10), classes.split()
    direct = powers[0] * 0.91**2 / (0.91**2 + 0.41**2) * ("R" in classes)
    powers[0] -= direct
    delays, own = np.array(microseconds) * 1e-6, [motions[name] for name in classes]
    law, first = through_the_pulse(options, delays, powers, own)
    return with_sight(law, direct / powers.sum(), 0.7 * fd, first)


def watterson(options):
    motion = bells((0, 0, options["spread"] / 2 / options["symbol_rate"]))
    return through_the_pulse(options, [0, options["delay"]], np.ones(2), [motion] * 2)[0]


def rayleigh(options):
    powers = 10 ** (np.array(options.get("profile_db", [0] * options.get("taps", 1))) / 10)
    law = symbol_spaced(powers, jakes(options.get("doppler", 0)))
    return with_sight(law, options.get("k_factor", 0))


def law_of(options):
    return {"cost207": cost207, "watterson": watterson}.get(options["type"], rayleigh)(options)


def covariance(law, span):
    """E[h[k, l] conj(h[n, m])], as [k, l, n, m]."""
    lags = np.subtract.outer(np.arange(span), np.arange(span)) + span - 1
    return sum(
        np.einsum("kn,l,m->klnm", motion(np.arange(1 - span, span))[lags], gains, gains)
        for gains, motion in law
    )


class Estimate(NamedTuple):
    """Over the burst's observations."""

    taps: np.ndarray
    """[frame, time, tap, rx, tx]."""
    errors: np.ndarray
    """[frame, time]: their variance, for one antenna pair."""
    unstated: np.ndarray | float = 0.0
    """What that leaves out: correlated taps correlate the samples that one symbol reaches."""


class Trial:
    """Uncoded frames, whose bits have true LLRs of this mean size as their priors."""

    def __init__(self, frames=8, size=0, **changes):
        self.keys, self.frames = UNCODED | changes, frames
        self.dense = dense = DenseLink(self.keys, frames)
        self.burst, self.noise = dense.burst, 10 ** (-self.keys["esn0_db"] / 10)
        spread = np.random.default_rng(0).normal(0, np.sqrt(2 * size), dense.info.shape)
        self.llrs = (size * (1 - 2 * dense.info) + spread).clip(-16, 16)
        moments = dense.constellation.moments(self.llrs.reshape(*dense.sent.shape, -1))
        mean, variance = map(self.burst.in_time, moments)
        self.mean = delayed(mean + self.burst.pilots, dense.delays)
        self.variance, self.samples = delayed(variance, dense.delays), dense.samples(self.noise)
        self.used = np.arange(self.burst.span)
        if lead := self.burst.lead:
            self.used = np.r_[dense.delays - 1 : lead - dense.delays + 1, lead : self.burst.span]
        self.truth = dense.taps[:, -dense.times :]

    def own(self, bits=64):
        """gmpsim's. Its stated error is what the receiver's observation has added to N0."""
        link, lanes = case_of(self.keys), Lanes(bits, native_width(bits))
        chain, prior = Chain(link, [], lanes), lanes.ones(link.format.bit_count)
        samples, _, noise = chain.medium.observation
        told = None if link.csi.estimates_noise else noise
        estimator = Estimator(lanes, link.csi, link.channel, link.format, samples, told)
        stage, (observation, whiten), batches = estimator.stage(prior), estimator.whitening(), []
        for batch in np.resize(range(self.frames), (-(-self.frames // lanes.width), lanes.width)):
            send(chain, batch, self.keys["esn0_db"])
            prior[: self.llrs.shape[1]].write(np.exp(self.llrs[batch]))
            stage.reset()
            stage.step(0)
            whiten()
            batches.append([array.read() for array in (estimator.taps, *observation[1:])])
        knots, scaled, noise = (
            np.concatenate(a)[: self.frames] for a in zip(*batches, strict=True)
        )
        interval, along = (array[self.burst.lead :] for array in estimator.knots)
        taps = knots[:, interval] + np.diff(knots, axis=1)[:, interval] * along[:, None, None, None]
        believed = noise * power(taps).sum(axis=(2, 3, 4)) / power(scaled).sum(axis=(2, 3, 4))
        return Estimate(taps, (believed - self.noise) / self.dense.tx)

    def exact(self, law=None, used=None):
        """The Wiener filter over the whole frame, with an unknown for each tap at each time."""
        prior = covariance(law or law_of(self.keys["channel"]), self.burst.span)
        powers, found = np.einsum("klkl->kl", prior).real, []
        used = self.used if used is None else used
        sent_at = np.subtract.outer(used, range(prior.shape[1]))
        meetings = np.sum(prior[used][:, :, used] * np.equal.outer(sent_at, sent_at), axis=3)
        by_sample = prior[:, :, used].transpose(2, 0, 1, 3).reshape(len(used), -1, prior.shape[1])
        for mean, variance, samples in zip(self.mean, self.variance, self.samples, strict=True):
            cross = (by_sample @ mean[used].conj()).reshape(len(used), *mean.shape)
            cross = np.ascontiguousarray(np.moveaxis(cross, 0, -1))
            noise = self.noise + np.einsum("kl,klt->k", powers, variance)[used]
            observed = np.einsum("klt,kltn->kn", mean[used], cross[used]) + np.diag(noise)
            weights = np.tensordot(cross, np.linalg.inv(observed), 1)
            explained = np.sum(weights * cross.conj(), axis=(1, 2, 3)).real / self.dense.tx
            taps = (weights @ samples[used]).swapaxes(2, 3)
            echoes = (meetings * variance[used].sum(axis=2)[..., None]).sum(axis=1)
            coloured = np.tensordot(weights, echoes - np.diag(echoes.diagonal()), 1)
            unstated = np.sum(coloured * weights.conj(), axis=(1, 2, 3)).real / self.dense.tx
            found.append((taps, powers.sum(axis=1) - explained, unstated))
        return Estimate(*(np.array(a)[:, self.burst.lead :] for a in zip(*found, strict=True)))

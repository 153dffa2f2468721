"""Slow, plain answers that share no code with gmpsim."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import linalg, special, stats


def complex_normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def convolution_matrix(taps, steps):
    """H of y = Hx, from taps [tap, rx, tx] or [time, tap, rx, tx]."""
    delays, rx, tx = taps.shape[-3:]
    taps = np.broadcast_to(taps, (steps + delays - 1, delays, rx, tx))
    matrix = np.zeros((steps + delays - 1, rx, steps, tx), complex)
    for step, delay in itertools.product(range(steps), range(delays)):
        matrix[step + delay, :, step] = taps[step + delay, delay]
    return matrix.reshape(-1, steps * tx)


def wang_poor(matrix, received, noise, mean, variance):
    """Each symbol's filter output over its gain, and that estimate's variance, one at a time."""
    if np.isrealobj(mean):
        matrix, noise = np.vstack([matrix.real, matrix.imag]), noise / 2
        received = np.concatenate([received.real, received.imag])
    estimates, spreads = [], []
    for k, column in enumerate(matrix.T):
        others, centre = variance.copy(), mean.copy()
        others[k], centre[k] = 1, 0
        covariance = noise * np.eye(len(matrix)) + (matrix * others) @ matrix.conj().T
        weights = np.linalg.solve(covariance, column)
        gain = (weights.conj() @ column).real
        estimates.append(weights.conj() @ (received - matrix @ centre) / gain)
        spreads.append((1 - gain) / gain)
    return np.array(estimates), np.array(spreads)


def all_words(length):
    return np.array(list(itertools.product((0, 1), repeat=length)))


def marginal_llrs(words, log_weights):
    """ln P(0)/P(1) of each column of `words`."""
    masked = [np.where(words == bit, log_weights[:, None], -np.inf) for bit in (0, 1)]
    return special.logsumexp(masked[0], axis=0) - special.logsumexp(masked[1], axis=0)


def convolve_bits(bits, generators, feedback=None, puncture=None):
    """A terminated convolutional encoder, one bit at a time."""
    polynomials = [int(str(g), 8) for g in ([feedback] if feedback else []) + list(generators)]
    memory, state, coded = max(polynomials).bit_length() - 1, 0, []
    for step in range(len(bits) + memory):
        fed_back = (state & polynomials[0]).bit_count() % 2 if feedback else 0
        bit = int(bits[step]) if step < len(bits) else fed_back
        register = (bit ^ fed_back) << memory | state
        for j, polynomial in enumerate(polynomials):
            if not puncture or puncture[j][step % len(puncture[j])]:
                coded.append((register & polynomial).bit_count() % 2)
        state = register >> 1
    return coded


def diversity_ber(ebn0_db, branches):
    """BPSK with maximum-ratio combining over Rayleigh branches."""
    snr = 10 ** (np.asarray(ebn0_db) / 10)
    p = 1 / (2 * (1 + snr + np.sqrt(snr * (1 + snr))))
    return stats.binom.sf(branches - 1, 2 * branches - 1, p)


def bpsk_ber(snr):
    """Return Q(√(2 snr)), for a linear Eb/N0."""
    return stats.norm.sf(np.sqrt(2 * snr))


def jakes_taps(rng, draws, times, doppler):
    """Draw Rayleigh taps [draw, time] with the autocorrelation J0(2π doppler lag)."""
    covariance = linalg.toeplitz(special.j0(2 * np.pi * doppler * np.arange(times)))
    powers, shapes = np.linalg.eigh(covariance)
    return complex_normal(rng, draws, times) @ (shapes * np.sqrt(powers.clip(0))).T


class Reference(NamedTuple):
    """An expected BER, with all that sets the tolerance of a comparison but the frame count."""

    ber: float
    frame_deviation: float
    """The standard deviation of one frame's BER, if the link is right."""
    stderr: float = 0.0
    """The standard error of `ber` itself, which is 0 for a closed form."""

    @classmethod
    def independent_errors(cls, ber, bits):
        """Each of a frame's bits errs independently, so its count of errors is binomial."""
        return cls(ber, np.sqrt(ber * (1 - ber) / bits))

    @classmethod
    def given_error_probabilities(cls, ber, probabilities, bits):
        """Bits err independently once the channel is drawn: the law of total variance applies.

        `probabilities` is [draw, part], where the parts are equal shares of a frame's bits. If the
        noise is drawn too, each is 0 or 1.
        """
        probabilities = np.asarray(probabilities, float)
        between_draws = probabilities.mean(axis=1).var()
        within_a_draw = np.mean(probabilities * (1 - probabilities)) / bits
        return cls(ber, np.sqrt(between_draws + within_a_draw))

    @classmethod
    def diversity(cls, ebn0_db, branches, bits, streams=1):
        """Each stream of BPSK or QPSK combines quasi-static Rayleigh branches, independently."""
        gains = np.random.default_rng(0).gamma(branches, size=(400_000, streams))
        probabilities = bpsk_ber(gains * 10 ** (ebn0_db / 10))
        return cls.given_error_probabilities(diversity_ber(ebn0_db, branches), probabilities, bits)

    @classmethod
    def time_varying_diversity(cls, ebn0_db, branches, bits, doppler, streams=1):
        """Each stream of BPSK combines Rayleigh branches that vary as in Jakes's model."""
        draws, rng = 4000, np.random.default_rng(0)
        taps = jakes_taps(rng, branches * draws * streams, bits // streams, doppler)
        gains = np.sum(np.abs(taps.reshape(branches, draws, bits)) ** 2, axis=0)
        probabilities = bpsk_ber(gains * 10 ** (ebn0_db / 10))
        return cls.given_error_probabilities(diversity_ber(ebn0_db, branches), probabilities, bits)

    @classmethod
    def measured(cls, ber, stderr, frames):
        """Another simulation found this BER and standard error in so many frames."""
        return cls(ber, stderr * np.sqrt(frames), stderr)

    @classmethod
    def measured_by(cls, curve):
        """The last iteration at the first point of a trusted curve is the reference."""
        ber, frames = curve.ber[0, -1], curve.frames[0]
        stderr = ber * np.sqrt(1 / curve.effective_errors[0, -1] - 1 / frames)
        return cls.measured(ber, stderr, frames)

    def tolerance(self, frames):
        """Return four standard errors of the difference from a run of so many frames."""
        return 4 * np.hypot(self.frame_deviation / np.sqrt(frames), self.stderr)


def assert_agrees(curve, reference, point=0, iteration=-1):
    """The tolerance takes only the frame count from the curve, so a noisy curve gains nothing."""
    ber, tolerance = curve.ber[point, iteration], reference.tolerance(curve.frames[point])
    message = f"the BER is {ber:.4g}, not {reference.ber:.4g} ± {tolerance:.2g}"
    assert abs(ber - reference.ber) <= tolerance, message

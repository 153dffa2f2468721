"""Choosing a receiver's families, and mixing them with plain frames."""

import numpy as np

from gmpsim.arrays import Floats
from gmpsim.importance.pushing.aim import Aim
from gmpsim.importance.pushing.family import Family, Medium, Samples, Sent
from gmpsim.importance.pushing.filtered import Doubts, Filtered
from gmpsim.importance.pushing.sequences import Sequences
from gmpsim.importance.pushing.words import candidates
from gmpsim.importance.resampling import uniforms
from gmpsim.link import Link
from gmpsim.link.compatibility import has_loop, meets_interference
from gmpsim.link.transmitter import Transmitter
from gmpsim.receivers import Receiver
from gmpsim.receivers.base import Judging
from gmpsim.simd import Purpose, gaussians

PLAIN_SHARE = 0.2
_TRIAL_FRAMES, _TRIAL_STEPS = 2**62 + np.arange(8), 1024
_FURTHEST = 2.0
_LEAST_CHANCE = 1e-120
"""Weights are about as small, and the intervals need their squares."""
_COMMON_CHANCE = 0.02
"""Beyond it, plain frames meet a family's mistakes sooner, and pushes only spread the weights."""
_LEAST_BOLDNESS = 0.01
_DOUBTS = {
    Judging.LMMSE: Doubts(1, 1),
    Judging.ZERO_FORCING: Doubts(1e6, 1e6),
    Judging.FEEDBACK: Doubts(0, 1),
}


def _families(link: Link, receiver: Receiver, medium: Medium, trial: Sent) -> dict[Family, float]:
    """With their odds. The first iteration has no priors; the last may have perfect ones."""
    points, interferes = link.constellation, meets_interference(link, receiver)
    is_real = points.kind == "real" and not getattr(receiver, "circular", False)

    def filtered(doubts: Doubts, **how: bool) -> Family:
        return Filtered(medium, points, trial, doubts, is_real=is_real, **how)

    first = [filtered(Doubts(0, 0))]
    if interferes:
        first = [filtered(doubts) for kind, doubts in _DOUBTS.items() if kind in receiver.judging]
        first += [Sequences(medium, points)] if Judging.SEQUENCES in receiver.judging else []
    shares = dict.fromkeys(first, 1 / len(first))
    if has_loop(link, receiver) and (interferes or points.axis_bits > 1):
        shares[filtered(Doubts(0, 0), is_informed=True, is_joint=interferes)] = 1.5
    return shares


def _random_symbols(link: Link, count: int) -> Sent:
    points = link.constellation
    normal = gaussians(link.seed, Purpose.IMPORTANCE, _TRIAL_FRAMES, count, points.axes)
    labels = np.ceil(np.moveaxis(uniforms(normal)[0], 0, -1) * len(points.levels)).astype(int) - 1
    return Sent.of(link, labels)


def _inner(a: Samples, b: Samples) -> Floats:
    return np.asarray((a.conj() * b).real.sum(axis=0))


class Pusher:
    """For one receiver at one noise level. It needs no pilot run."""

    def __init__(self, link: Link, receiver: Receiver, noise: float) -> None:
        self._link, self._medium = link, Medium(link, noise)
        trial, groups = _random_symbols(link, _TRIAL_STEPS * self._medium.tx), candidates(link)
        families = _families(link, receiver, self._medium, trial)
        limit = receiver.llr_limit if receiver.is_soft else 0
        aims = {Aim(link, self._medium, own, groups, trial, limit): own for own in families}
        # One verdict for all frames: to leave just the worst ones plain would hide their errors.
        frames, choices = _random_symbols(link, link.mapper.symbols), np.zeros(len(_TRIAL_FRAMES))
        self._aims = [aim for aim in aims if aim.start(frames, choices).min() < _COMMON_CHANCE]
        odds = np.array([families[aims[aim]] for aim in self._aims])
        self._shares = (odds * (1 - PLAIN_SHARE) / sum(odds.tolist() or [1]))[:, None]

    def _sent(self, transmitter: Transmitter) -> Sent:
        bits = transmitter.coded.read().T[self._link.mapper.bit_indices].astype(int)
        values = 1 << np.arange(bits.shape[2])[::-1, None]
        return Sent.of(self._link, (bits * values).sum(axis=2))

    def push(self, transmitter: Transmitter) -> Floats:
        """Alter the noise of the batch just sent, and return its weights."""
        if not self._aims:
            return np.ones(len(transmitter.batch.numbers))
        medium, sent, received = (
            self._medium,
            self._sent(transmitter),
            transmitter.observation.received,
        )
        numbers, longest = transmitter.batch.numbers, max(aim.longest for aim in self._aims)
        draws, _ = uniforms(gaussians(self._link.seed, Purpose.PLANTING, numbers, 2 + longest))
        chances = np.array([aim.start(sent, draws[:, 1]) for aim in self._aims])
        shares = np.where(chances > _LEAST_CHANCE, self._shares, 0)
        families = (shares.cumsum(axis=0) <= draws[:, 0]).sum(axis=0)
        is_real = np.isrealobj(sent.symbols) and received.kind == "real"
        pushes = np.zeros(sent.symbols.shape, complex)
        margins, offsets = np.zeros((2, len(numbers)))
        for frame in np.flatnonzero(families < len(self._aims)):
            pick = self._aims[families[frame]].pick(frame, draws[frame, 2:], pushes[:, frame])
            margins[frame], offsets[frame] = pick

        deltas = pushes.real if is_real else pushes
        samples, shift = received.read().reshape(len(numbers), -1).T, medium.send(deltas)
        noise, heard = medium.match(samples - medium.send(sent.symbols)), medium.match(shift)
        energies = _inner(deltas, heard)
        scales = np.clip(margins / (2 * energies).clip(1e-9), 0, _FURTHEST)  # to where ΣL is 0
        received.write((samples + scales * shift).T.reshape(len(numbers), *received.shape))
        noise = noise + scales * heard
        logs = offsets + 2 * (1 - scales) * _inner(deltas, noise) + scales**2 * energies
        claims = np.array([aim.claims(noise) for aim in self._aims])
        # Pushes seldom end in ordinary noise, so they leave it to the plain frames' claim.
        boldness = np.sqrt(chances).clip(_LEAST_BOLDNESS, 1)
        total = np.where(shares > 0, boldness * shares * claims / chances.clip(_LEAST_CHANCE), 0)
        own = np.vstack([boldness, np.ones(len(numbers))])[families, np.arange(len(numbers))]
        return np.asarray(own * np.exp(logs - np.log(1 - shares.sum(axis=0) + total.sum(axis=0))))

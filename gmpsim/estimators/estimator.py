"""The general estimator: LMMSE or least squares, over knots in time."""

import numpy as np

from gmpsim.baseband import ChannelStatistics, Observation
from gmpsim.csi import Pilots
from gmpsim.estimators.gathering import Run, gather
from gmpsim.estimators.linking import Links
from gmpsim.estimators.model import LONGEST_RUN, Knots, Model, tap_model
from gmpsim.estimators.noise import guess_noise, update_noise
from gmpsim.estimators.solving import Work, add_excess_residual, solve, solve_linked
from gmpsim.estimators.tap_posterior import SoftFrame, TapPosterior
from gmpsim.estimators.whitening import whiten
from gmpsim.frame import FrameFormat
from gmpsim.modem import Gaussian
from gmpsim.simd import LaneArray, Lanes, Rows, Step, in_turn, kernel
from gmpsim.stages import Stage

_FIRST_NOISE_ROUNDS = 4
_RIDGE_ROUNDINGS = 32
"""In units of the machine epsilon: more than rounding takes from a covariance's eigenvalues."""


@kernel
def _expect_powers(share: Rows, powers: Rows) -> None:
    for knot in range(len(powers)):
        for delay in range(powers.shape[1]):
            for t in range(powers.shape[2]):
                powers[knot, delay, t] = share[delay]


def _in_precision(model: Model, lanes: Lanes) -> Model:
    along, mixing, basis, share = map(
        lanes.plain, (model.grid.along, model.mixing, model.basis, model.share)
    )
    grid = Knots(model.grid.interval, along)
    bases, tasks, adjoints, innovations = model.links
    links = Links(lanes.plain(bases), tasks, lanes.plain(adjoints), lanes.plain(innovations))
    return model._replace(grid=grid, mixing=mixing, basis=basis, share=share, links=links)


class Estimator:
    """From a frame's samples, and N0 unless it estimates that, to the taps at the knots."""

    def __init__(
        self,
        lanes: Lanes,
        csi: Pilots,
        channel: ChannelStatistics,
        frame_format: FrameFormat,
        samples: LaneArray,
        noise: LaneArray | None,
    ) -> None:
        layout, (delays, _, tx) = frame_format.layout, channel.shape
        self._lanes, self._format, self._shape = lanes, frame_format, channel.shape
        self._varies = csi.structure(channel).varies
        self._estimates_noise = noise is None
        self._model = _in_precision(tap_model(csi, channel, layout), lanes)

        pilots = np.pad(layout.pilot_symbols(), [(layout.memory, 0), (0, 0)])
        self._frame = SoftFrame(
            samples, lanes.constant("complex", pilots), lanes.real(*pilots.shape)
        )
        knots = int(self._model.windows[-1, 2])
        self._posterior = TapPosterior(
            taps=lanes.complex(knots, *channel.shape),
            errors=lanes.real(knots, 2),
            powers=lanes.real(knots, delays, tx),
            noise=lanes.real(1) if noise is None else noise,
        )
        self.knots, self.taps = self._model.grid, self._posterior.taps
        self.scales = lanes.real(layout.burst_samples if self._varies else 0)
        """[sample of the burst]: the factor by which whitening scales it, if the taps vary."""

    def _load_soft_symbols(self, prior: LaneArray) -> Step:
        """Set the means and variances of the data's samples. Those of the pilots never change."""
        lanes, layout, waveform = self._lanes, self._format.layout, self._format.waveform
        soft = Gaussian.empty(lanes, "complex", layout.symbol_count)
        samples, modulate = waveform.modulate(lanes, soft.mean, layout.streams)
        burst, start = layout.burst_map(), layout.memory + layout.preamble_samples
        return in_turn(
            self._format.mapper_for(lanes.dry).circular.soft_modulate(prior, soft),
            modulate,
            waveform.modulate_variances(soft.variance, layout.streams),
            burst.place(samples, self._frame.mean[start:]),
            burst.place(soft.variance, self._frame.variance[start:]),
        )

    def _solve(self, sums: LaneArray, totals: LaneArray, work: Work) -> Step:
        model, posterior = self._model, self._posterior
        is_symmetric = model.basis.shape[1] == 1 and np.isrealobj(model.basis)
        if not len(model.links.tasks):
            return solve.bind(model, sums, totals, is_symmetric, work, posterior)
        messages = self._lanes.complex(len(model.windows), *work.augmented.shape)
        ridge = _RIDGE_ROUNDINGS * float(np.finfo(model.share.dtype).eps)
        return solve_linked.bind(
            model, sums, totals, is_symmetric, ridge, messages, work, posterior
        )

    def _fit(self, work: Work) -> Step:
        """Find the taps, and then N0 if that is unknown."""
        lanes, model, posterior = self._lanes, self._model, self._posterior
        _, rx, tx = self._shape
        intervals = len(posterior.taps) - 1
        regressors = len(model.mixing) * tx
        products = regressors * (regressors + 1) // 2 + regressors * rx
        run = Run(
            lanes.complex(LONGEST_RUN, regressors + rx), lanes.plain(np.zeros((LONGEST_RUN, 3)))
        )
        sums, totals = lanes.complex(intervals, products, 3), lanes.real(intervals, 3)
        steps: list[Step] = [
            gather.bind(model, self._frame, posterior, self._varies, run, sums, totals),
            self._solve(sums, totals, work),
        ]
        if self._estimates_noise:
            steps.append(update_noise.bind(model, self._frame, posterior))
        return in_turn(*steps)

    def stage(self, prior: LaneArray) -> Stage:
        """Each step estimates from the pilots and from the bits' priors as they then are."""
        model, posterior = self._model, self._posterior
        work = Work.empty(self._lanes, model, self._shape.rx, self._shape.tx)
        load_soft_symbols, fit = self._load_soft_symbols(prior), self._fit(work)
        widen_errors = add_excess_residual.bind(
            model.windows, work.excess_residual, posterior.errors
        )
        start: list[Step] = [_expect_powers.bind(model.share, posterior.powers)]
        if self._estimates_noise:
            start.append(guess_noise.bind(self._frame.received, posterior.noise))

        def estimate(iteration: int) -> None:
            load_soft_symbols()
            for _ in range(_FIRST_NOISE_ROUNDS if self._estimates_noise and not iteration else 1):
                fit()
            if iteration:
                widen_errors()

        return Stage(estimate, in_turn(*start))

    def whitening(self) -> tuple[Observation, Step]:
        """The burst with the estimated taps in white noise, and the step that fills it."""
        lanes = self._lanes
        sample_count = self._format.layout.burst_samples
        out = Observation(
            lanes.complex(sample_count, self._shape.rx),
            lanes.complex(sample_count if self._varies else 1, *self._shape),
            lanes.real(1),
        )
        samples = self._frame.received
        step = whiten.bind(self._model, samples, self._posterior, self._varies, self.scales, out)
        return out, step

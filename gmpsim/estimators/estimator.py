"""The estimator as a stage."""

import numpy as np

from gmpsim.baseband import Observation
from gmpsim.channels import Channel
from gmpsim.csi import Pilots
from gmpsim.estimators.belief import Belief, Evidence
from gmpsim.estimators.gathering import Run, gather
from gmpsim.estimators.model import LONGEST_RUN, Knots, Model, tap_model
from gmpsim.estimators.noise import guess_noise, renew_noise
from gmpsim.estimators.presenting import present
from gmpsim.estimators.solving import Work, add_excess_residual, solve
from gmpsim.fourier import Fourier
from gmpsim.frame import Layout
from gmpsim.frame.layout import pin_rows, place_data
from gmpsim.modem import Gaussian, Mapper
from gmpsim.simd import LaneArray, Lanes, Rows, Step, in_turn, kernel
from gmpsim.stages import Stage
from gmpsim.waveforms import Blocked, Waveform
from gmpsim.waveforms.moments import pool, to_samples

_FIRST_NOISE_ROUNDS = 4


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
    return model._replace(grid=grid, mixing=mixing, basis=basis, share=share)


class Estimator:
    """From the samples of a span, and N0 unless it estimates that, to what a receiver believes."""

    def __init__(
        self,
        lanes: Lanes,
        csi: Pilots,
        channel: Channel,
        layout: Layout,
        received: LaneArray,
        noise: LaneArray,
    ) -> None:
        model = _in_precision(tap_model(csi, channel, layout), lanes)
        (delays, rx, tx), moves = layout.shape, csi.view(channel).varies
        knots, blocks = int(model.windows[-1, 2]), len(model.mixing) * tx
        self._lanes, self._layout, self._estimates_noise = lanes, layout, csi.estimate_noise

        pilots = np.pad(layout.pilot_symbols(), [(delays - 1, 0), (0, 0)])
        has_pilots = np.convolve(pilots.any(axis=1), np.ones(delays), "valid") > 0
        evidence = Evidence(received, lanes.constant("complex", pilots), lanes.real(*pilots.shape))
        belief = Belief(
            lanes.complex(knots, *layout.shape),
            lanes.real(knots, 2),
            lanes.real(knots, delays, tx),
            lanes.real(1) if csi.estimate_noise else noise,
        )
        self._evidence, self.grid, self.taps = evidence, model.grid, belief.taps
        self.observation = Observation(
            lanes.complex(layout.burst_samples, rx),
            lanes.complex(layout.burst_samples if moves else 1, *layout.shape),
            lanes.real(1),
        )

        run = Run(lanes.complex(LONGEST_RUN, blocks + rx), lanes.plain(np.zeros((LONGEST_RUN, 3))))
        sums = lanes.complex(knots - 1, blocks * (blocks + 1) // 2 + blocks * rx, 3)
        totals, work = lanes.real(knots - 1, 3), Work.empty(lanes, model, rx, tx)
        is_symmetric = model.basis.shape[1] == 1 and np.isrealobj(model.basis)
        starts: list[Step] = [_expect_powers.bind(model.share, belief.powers)]
        fits: list[Step] = [
            gather.bind(model, evidence, belief, moves, run, sums, totals),
            solve.bind(model, sums, totals, is_symmetric, work, belief),
        ]
        if csi.estimate_noise:
            starts.append(guess_noise.bind(received, belief.noise))
            fits.append(renew_noise.bind(model, evidence, belief))
        self._start, self._fit = in_turn(*starts), in_turn(*fits)
        self._doubt = add_excess_residual.bind(model.windows, work.excess_residual, belief.errors)
        known = (lanes.plain(pilots), has_pilots.view(np.uint8))
        self._present = present.bind(model, received, *known, belief, moves, self.observation)

    def _listen(self, mapper: Mapper, waveform: Waveform, prior: LaneArray) -> Step:
        """Set the means and variances of what was sent."""
        lanes, layout, (_, mean, variance) = self._lanes, self._layout, self._evidence
        first, tx = layout.preamble_samples + layout.shape.taps - 1, layout.shape.tx
        if isinstance(waveform, Blocked):
            soft = Gaussian.empty(lanes, "complex", layout.symbol_count)
            samples, modulate = to_samples(
                waveform, Fourier(lanes, layout.symbol_count), soft.mean, tx
            )
            return in_turn(
                mapper.circular.soft_modulate(prior, soft),
                modulate,
                pool(waveform.mixing, tx, soft.variance, soft.variance),
                place_data(layout, samples, mean, first),
                place_data(layout, soft.variance, variance, first),
            )
        places = layout.pilot_indices()
        burst = [array[first : first + layout.burst_length] for array in (mean, variance)]
        return in_turn(
            mapper.circular.soft_modulate(prior, Gaussian(*(array.reshape(-1) for array in burst))),
            pin_rows.bind(places, layout.pilot_symbols()[places], 0.0, *burst),
        )

    def stage(self, mapper: Mapper, waveform: Waveform, prior: LaneArray) -> Stage:
        """Each step estimates from the pilots and from the bits' priors as they then are.

        The mapper is that of the whole burst.
        """
        listen = self._listen(mapper, waveform, prior)

        def estimate(iteration: int) -> None:
            listen()
            for _ in range(_FIRST_NOISE_ROUNDS if self._estimates_noise and not iteration else 1):
                self._fit()
            if iteration:
                self._doubt()
            self._present()

        return Stage(estimate, self._start)

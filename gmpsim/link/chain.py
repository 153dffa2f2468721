"""A transmitter, and a row of stages for each receiver.

Observation → estimator → front end → detector and demapper → decoder → meters ─┐
                                           ▲                                    │
                                           └─────────────── priors ─────────────┘
"""

from collections.abc import Sequence

from gmpsim.channels import Observation
from gmpsim.equalizers import FrontEnd
from gmpsim.link.link import Link
from gmpsim.link.transmitter import ChannelState, Transmitter
from gmpsim.link.turbo import TurboLoop
from gmpsim.receivers import Genie, Receiver, Reception
from gmpsim.simd import Lanes
from gmpsim.stages import Stage, Trait, in_a_row


def _estimator(link: Link, transmitter: Transmitter) -> tuple[Observation, Stage]:
    """The samples with the taps and the noise level that receivers believe, and their source."""
    if link.csi.is_perfect:
        return transmitter.observation, Stage()
    received = transmitter.observation.received
    belief = ChannelState(link, transmitter.lanes, received, link.view.kind)

    def adopt_estimate() -> None:
        taps, error = transmitter.batch.estimate
        belief.set(taps, transmitter.batch.noise + link.channel.shape.tx * error)

    return belief.observation, Stage(reset=adopt_estimate)


class Chain:
    def __init__(self, link: Link, receivers: Sequence[Receiver], lanes: Lanes) -> None:
        self.transmitter = sender = Transmitter(link, lanes)
        observation, estimator = _estimator(link, sender)
        self.front = FrontEnd(lanes, link.layout, observation, sender.symbols.kind)
        self.shared = in_a_row(estimator, Stage(reset=self.front.refresh))
        """The static stages. One reset after each batch is sent serves every receiver."""
        genie = Genie(sender.symbols, sender.observation.noise, sender.numbers)
        self.loops: dict[str, TurboLoop] = {}
        for receiver in receivers:
            told = genie if Trait.GENIE in receiver.traits(link.view) else None
            reception = Reception(self.front, sender.mapper, link.view, told)
            self.loops[receiver.name] = TurboLoop(link, receiver, reception, sender)

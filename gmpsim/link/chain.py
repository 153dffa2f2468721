"""A transmitter, and a row of stages for each receiver.

Observation → estimator → front end → detector and demapper → decoder → meters ─┐
                  ▲                        ▲                                    │
                  └────────────────────────┴─────────────── priors ─────────────┘
"""

from collections.abc import Sequence

from gmpsim.baseband import Observation
from gmpsim.equalizers import FrontEnd
from gmpsim.link.knowing import Knowing, estimating, shared_knowing
from gmpsim.link.link import Link
from gmpsim.link.transmitter import Transmitter
from gmpsim.link.turbo import TurboLoop
from gmpsim.receivers import Receiver
from gmpsim.simd import Lanes
from gmpsim.stages import Stage, Trait


class Chain:
    def __init__(self, link: Link, receivers: Sequence[Receiver], lanes: Lanes) -> None:
        traits = [receiver.traits(link.view) for receiver in receivers]
        sender = Transmitter(link, lanes, any(Trait.TRAINED in own for own in traits))
        # For receivers that take no taps: it gives them the layout, but no observation.
        nothing = Observation(*(lanes.real(0) for _ in Observation._fields))
        blind = Knowing(FrontEnd(lanes, link.layout, nothing, sender.symbols.kind), Stage())
        all_blind = bool(traits) and all(Trait.NO_TAPS in own for own in traits)
        shared = blind if all_blind or link.csi.refines else shared_knowing(link, sender)
        self.transmitter, self.front, self.shared = sender, shared.front, shared.stage
        """`shared` has the static stages. One reset after each batch serves every receiver."""
        self.loops: dict[str, TurboLoop] = {}
        for receiver, own in zip(receivers, traits, strict=True):
            prior = lanes.ones(sender.ratios)
            knowing = shared._replace(stage=Stage())
            if Trait.NO_TAPS in own:
                knowing = blind
            elif link.csi.refines:
                knowing = estimating(link, sender, prior)
            self.loops[receiver.name] = TurboLoop(link, receiver, sender, knowing, prior)

"""The receivers of a link, on one input."""

from collections.abc import Sequence

from gmpsim.receivers import Genie, Receiver
from gmpsim.simd import Lanes
from gmpsim.turbo.front_end import FrontEnd, ReceiverInput
from gmpsim.turbo.loop import TurboLoop
from gmpsim.turbo.setup import ReceiverPlan, ReceiverSetup


class TurboReceiver:
    """A turbo loop for each receiver. They share one front end, unless each refines its own."""

    def __init__(
        self,
        setup: ReceiverSetup,
        receivers: Sequence[Receiver],
        lanes: Lanes,
        given: ReceiverInput,
        genie: Genie | None = None,
    ) -> None:
        """The genie is for the bounds, and no other receiver gets it."""
        plans = [ReceiverPlan(setup, receiver) for receiver in receivers]
        self.shared: FrontEnd | None = None
        if any(plan.detector.uses_csi and not plan.refines for plan in plans):
            self.shared = FrontEnd(setup, lanes, given)
        self.loops = {
            plan.receiver.name: TurboLoop(plan, lanes, given, self.shared, genie) for plan in plans
        }

    def start(self) -> None:
        """Call this once the input holds a new batch, and before any loop is reset."""
        if self.shared:
            self.shared.stage.reset()

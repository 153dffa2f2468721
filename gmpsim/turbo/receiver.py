"""The receivers of a link, on one input."""

from collections.abc import Sequence

from gmpsim.receivers import Genie, Receiver
from gmpsim.simd import Lanes
from gmpsim.turbo.front_end import FrontEnd, ReceiverInput
from gmpsim.turbo.loop import TurboLoop
from gmpsim.turbo.setup import ReceiverPlan, ReceiverSetup


class TurboReceiver:
    """A turbo loop for each receiver. Those with the same static CSI share a front end."""

    def __init__(
        self,
        setup: ReceiverSetup,
        receivers: Sequence[Receiver],
        lanes: Lanes,
        given: ReceiverInput,
        genie: Genie | None = None,
        truth: ReceiverInput | None = None,
    ) -> None:
        """The genie and the `truth`, which has the true taps and N0, go to the bounds alone."""
        self._shared: dict[ReceiverSetup, FrontEnd] = {}
        self.loops: dict[str, TurboLoop] = {}
        for receiver in receivers:
            plan = ReceiverPlan(setup, receiver)
            its_input = truth if truth and plan.detector.knows_the_channel else given
            if plan.detector.uses_csi and not plan.refines and plan.setup not in self._shared:
                self._shared[plan.setup] = FrontEnd(plan.setup, lanes, its_input)
            shared = self._shared.get(plan.setup)
            self.loops[receiver.name] = TurboLoop(plan, lanes, its_input, shared, genie)

    def start(self) -> None:
        """Call this once the input holds a new batch, and before any loop is reset."""
        for front_end in self._shared.values():
            front_end.stage.reset()

"""The turbo receiver. It is built from a frame format and samples, and stands alone.

    samples → front end → effective channel → detector ⇄ decoder → LLRs

A simulation and `gmpsim.receive` both run it. It imports neither the transmitter nor any channel
model, which `make lint` checks.
"""

from gmpsim.turbo.front_end import ReceiverInput
from gmpsim.turbo.loop import TurboLoop
from gmpsim.turbo.receiver import TurboReceiver
from gmpsim.turbo.setup import ReceiverPlan, ReceiverSetup

__all__ = ["ReceiverInput", "ReceiverPlan", "ReceiverSetup", "TurboLoop", "TurboReceiver"]

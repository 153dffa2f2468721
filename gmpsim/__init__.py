"""Monte Carlo BER simulation of turbo receivers on MIMO channels with inter-symbol interference.

The names in `__all__`, here and in `gmpsim.blocks`, are the public API. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gmpsim.errors import GmpsimError, InputError
from gmpsim.version import __version__

if TYPE_CHECKING:
    from gmpsim.figures import plot
    from gmpsim.montecarlo.frames import FrameArrays, frames
    from gmpsim.montecarlo.simulate import simulate
    from gmpsim.receiving.receive import Received, receive
    from gmpsim.results.curves import Curve, Results
    from gmpsim.results.hdf5 import load_results
    from gmpsim.results.merge import merge
    from gmpsim.results.rates import RateCurve
    from gmpsim.results.record import ExitChart
    from gmpsim.scenario import Scenario, load_scenario

# Imported on first use, so that reading results does not wait for numba, nor `--help` for numpy.
_HOMES = {
    "Curve": "results.curves",
    "ExitChart": "results.record",
    "FrameArrays": "montecarlo.frames",
    "RateCurve": "results.rates",
    "Received": "receiving.receive",
    "Results": "results.curves",
    "Scenario": "scenario",
    "frames": "montecarlo.frames",
    "load_results": "results.hdf5",
    "load_scenario": "scenario",
    "merge": "results.merge",
    "plot": "figures",
    "receive": "receiving.receive",
    "simulate": "montecarlo.simulate",
}
__all__ = [
    "Curve",
    "ExitChart",
    "FrameArrays",
    "GmpsimError",
    "InputError",
    "RateCurve",
    "Received",
    "Results",
    "Scenario",
    "__version__",
    "frames",
    "load_results",
    "load_scenario",
    "merge",
    "plot",
    "receive",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gmpsim' has no attribute {name!r}")
    return getattr(import_module(f"gmpsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

"""All that is to be measured of one case."""

from typing import Any

from gmpsim.montecarlo.error_rates import ErrorRates
from gmpsim.montecarlo.estimation_bounds import EstimationBounds
from gmpsim.montecarlo.exit_charts import ExitCharts
from gmpsim.montecarlo.measurement import Assignment, Measurement
from gmpsim.montecarlo.rates import InformationRates
from gmpsim.montecarlo.searching import SnrSearch
from gmpsim.montecarlo.splitting import Splitting, SplittingSearch

MEASUREMENTS: tuple[type[Measurement[Any, Any]], ...] = (
    EstimationBounds,
    ErrorRates,
    SnrSearch,
    Splitting,
    SplittingSearch,
    ExitCharts,
    InformationRates,
)
"""In the order in which their tasks are handed out."""


class CasePlan:
    def __init__(self, assignment: Assignment) -> None:
        self.case, self.record = assignment.case, assignment.record
        self.measurements = [
            kind(assignment) for kind in MEASUREMENTS if kind.is_wanted(assignment)
        ]
        (self.error_rates,) = (m for m in self.measurements if isinstance(m, ErrorRates))
        """The one whose points are reported as they end."""

    @property
    def unfinished(self) -> list[Measurement[Any, Any]]:
        return [measurement for measurement in self.measurements if not measurement.is_done]

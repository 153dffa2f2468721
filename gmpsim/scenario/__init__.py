"""From YAML text to validated, frozen cases."""

from gmpsim.scenario.case import Case
from gmpsim.scenario.scenario import (
    Scenario,
    Variant,
    folder,
    load_scenario,
    single_case,
    source,
    variants,
)
from gmpsim.scenario.summary import summarize, warnings

__all__ = [
    "Case",
    "Scenario",
    "Variant",
    "folder",
    "load_scenario",
    "single_case",
    "source",
    "summarize",
    "variants",
    "warnings",
]

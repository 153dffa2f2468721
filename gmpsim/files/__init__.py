"""Numeric arrays from the files that other programs write."""

from gmpsim.files.containers import read_variables, unpacked
from gmpsim.files.variables import Variable, choose

__all__ = ["Variable", "choose", "read_variables", "unpacked"]

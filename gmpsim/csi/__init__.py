"""Models of channel state information (CSI): what a receiver is told, and what it estimates."""

from gmpsim.csi.models import CsiModel, Perfect, StatedError
from gmpsim.csi.pilots import Pilots
from gmpsim.options import Family

CSI_MODELS = Family("csi", {"perfect": Perfect, "error": StatedError, "pilots": Pilots})

__all__ = ["CSI_MODELS", "CsiModel", "Perfect", "Pilots"]

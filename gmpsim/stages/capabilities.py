"""The one record of what a block needs and what it can do.

The defaults describe an ordinary block: it works on the effective channel alone, accepts any taps,
keeps nothing from one iteration to the next, and gives true extrinsic LLRs. A block names only the
fields in which it differs. `link.compatibility` holds them against what a scenario asks for.
"""

import math
from dataclasses import dataclass, fields, replace


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    # What a detector takes in.
    takes_blocks: bool = False
    """It equalizes a waveform's blocks itself. Otherwise it is given their banded form."""
    takes_time_variation: bool = True
    """It accepts taps that change within a frame."""
    takes_folded_blocks: bool = True
    """None of its options counts samples, which a folded block has in another order."""
    takes_null_symbols: bool = True
    """It can tell which symbol times carry no data."""
    uses_priors: bool = True
    """Otherwise only a better channel estimate gives it a reason to run again."""
    uses_csi: bool = True
    """Otherwise no channel is estimated for it, and its effective channel has no arrays."""
    uses_samples: bool = True
    """Otherwise neither the channel's taps nor its noise affect it."""
    uses_genie: bool = False
    """It is told the transmitted symbols, so it is a bound and not a real receiver."""
    knows_the_channel: bool = False
    """It is told the true taps and N0, whatever `csi` says, so that no estimator can beat it."""
    trains_on_pilots: bool = False
    """It learns its filters from the pilots and the raw samples."""
    training_symbols: int = 0
    """The pilots that it needs before the first data, if it trains on them."""

    # What a detector or a decoder gives.
    is_interference_free: bool = False
    """It observes each symbol with no interference from the others."""
    pools_by_domain: bool = False
    """On blocks, it pools other prior variances under Doppler than on quasi-static taps."""
    has_state: bool = False
    """It carries something besides the priors over to the next iteration."""
    is_extrinsic: bool = True
    """What it says of a bit never returns to it as a prior or an input for that same bit."""
    is_calibrated: bool = True
    """The size of an LLR says how often its sign is wrong."""
    is_soft: bool = True
    """Its LLRs say more than its decisions do."""
    is_plug_in: bool = False
    """It is a user's function, so nothing is known of how it fails."""

    # Codes.
    is_coded: bool = True
    """The frame has redundancy."""
    gives_feedback: bool = True
    """The decoder tells the detector something."""
    decodes_in_parts: bool = False
    """The decoder takes a wide batch a register at a time, and so is no slower on one."""

    # Arithmetic.
    needs_double: bool = False
    joint_bits: int = 1
    """How many likelihood ratios it multiplies together before it rescales."""
    max_snr_db: float = math.inf

    def followed_by(self, other: "Capabilities") -> "Capabilities":
        """Those of two stages together. Whatever is unusual in either holds for both."""
        unusual = {
            field.name: getattr(other, field.name)
            for field in fields(other)
            if getattr(other, field.name) != field.default
        }
        unusual["joint_bits"] = max(self.joint_bits, other.joint_bits)
        unusual["max_snr_db"] = min(self.max_snr_db, other.max_snr_db)
        return replace(self, **unusual)

"""What a run should say of its estimator: the revision of its counts, and a floor that shows."""

import math

from gmpsim.baseband import ChannelStatistics
from gmpsim.baseband.spectra import Blend
from gmpsim.csi import CsiModel, Pilots
from gmpsim.estimators.basis import DROPPED_POWER
from gmpsim.estimators.model import LOWEST_FLOOR, tap_model
from gmpsim.frame import Layout
from gmpsim.options import Revision


def estimator_revision(csi: CsiModel, channel: ChannelStatistics, layout: Layout) -> Revision:
    """It depends on the channel and the frame, so it is not the `revision` of the block alone."""
    if not isinstance(csi, Pilots):
        return Revision()
    if csi.estimator == "ls":
        if not csi.every or csi.interpolation or csi.structure(channel).varies == channel.varies:
            return Revision()
        return Revision(2, "`ls` joins blocks of pilots in the same way on every channel")
    if not csi.structure(channel).varies:
        return Revision()
    model = tap_model(csi, channel, layout)
    is_finer = not math.isclose(model.floor, 2 * DROPPED_POWER)
    is_measured = not channel.gaussian_fading and isinstance(channel.scatters[0].spectrum, Blend)
    if len(model.links.tasks) or is_finer or (is_measured and csi.doppler is None):
        return Revision(2, "`lmmse` keeps track of slow components, and of slow fading more finely")
    return Revision()


def floor_warnings(
    csi: CsiModel, channel: ChannelStatistics, layout: Layout, least_noise: float
) -> list[str]:
    """A warning if the floor under the estimate's error is more than the run's least N0."""
    if not isinstance(csi, Pilots) or least_noise > 2 * DROPPED_POWER * channel.shape.tx:
        return []
    floor = tap_model(csi, channel, layout).floor
    if floor * channel.shape.tx <= least_noise:
        return []
    advice = "; lower `csi.floor_db`" if floor > 1.01 * LOWEST_FLOOR else ""
    level = 10 * math.log10(floor)
    return [f"`lmmse` follows the taps to {level:.0f} dB, which limits the highest SNR{advice}"]

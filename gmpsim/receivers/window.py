"""The sliding-window turbo equalizer."""

from dataclasses import replace

from gmpsim.baseband import ChannelStructure
from gmpsim.equalizers.window import Window, exact_window_equalizer
from gmpsim.equalizers.window_average import average_window_equalizer
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.options import Integer, Switch, option
from gmpsim.receivers.base import require_at_most
from gmpsim.receivers.lmmse import MAX_BAND, GaussianReceiver
from gmpsim.receivers.reception import Reception
from gmpsim.simd import Step
from gmpsim.stages import Capabilities

_LONGEST = 10**5


class SlidingWindow(GaussianReceiver):
    """LMMSE from a window of observations around each symbol: Tüchler, Singer and Koetter's."""

    ahead: Integer | None = option(
        None,
        "Observations after a symbol's first. Default: twice the taps, less one.",
        ge=0,
        le=_LONGEST,
    )
    behind: Integer | None = option(
        None, "Observations before it. Default: as many as the taps.", ge=0, le=_LONGEST
    )
    exact: Switch = option(
        True, "A filter for each symbol; else one for each iteration, from the mean variance."
    )

    def _window(self, channel: ChannelStructure) -> Window:
        taps = channel.shape.taps
        behind = taps if self.behind is None else self.behind
        return Window(behind, 2 * taps - 1 if self.ahead is None else self.ahead)

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return replace(
            super().capabilities(channel, mapper),
            takes_time_variation=self.exact,
            takes_folded_blocks=self.ahead is None and self.behind is None,
        )

    def check(self, channel: ChannelStructure, mapper: Mapper) -> None:
        require_at_most(MAX_BAND, "rx × taps", channel.shape.rx * channel.shape.taps)

    def equalizer_operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        taps, _, tx = channel.shape
        length = self._window(channel).length
        rx = self.outputs(channel, mapper)
        factoring = length * rx * self.banded_operations(channel, mapper, taps * rx + tx) / 3
        if self.exact:
            return factoring / tx
        return factoring / mapper.symbols + 5 * length * (rx + tx)

    def equalizer(self, reception: Reception, prior: Gaussian, out: Message) -> Step:
        build = exact_window_equalizer if self.exact else average_window_equalizer
        return build(reception.channel.banded, prior, out, self._window(reception.channel))

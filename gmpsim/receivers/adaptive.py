"""The receiver that never sees the taps."""

from typing import Annotated, Self

from pydantic import model_validator

from gmpsim.baseband import ChannelStructure
from gmpsim.equalizers.adaptive import Rule, adaptive_equalizer, input_count
from gmpsim.equalizers.window import Window
from gmpsim.errors import OptionError
from gmpsim.modem import Mapper
from gmpsim.options import Integer, Real, one_of, option
from gmpsim.receivers.base import Receiver, require_at_most
from gmpsim.receivers.reception import Bits, Reception
from gmpsim.stages import Capabilities, Stage, in_a_row

_FORGETTING, _STEP = 0.99, 0.1
_MOST_INPUTS = {"rls": 2048, "nlms": 2**15}


class Adaptive(Receiver):
    """Filters trained on the pilots, then on soft decisions, as in underwater modems."""

    algorithm: Annotated[str, one_of("rls", "nlms")] = option(
        "rls", "Recursive least squares, or normalized LMS."
    )
    forgetting: Real | None = option(None, f"Of RLS. Default: {_FORGETTING}.", ge=0.5, le=1)
    step: Real | None = option(None, f"Of normalized LMS. Default: {_STEP}.", gt=0, lt=2)
    ahead: Integer | None = option(
        None, "Observations after a symbol's first. Default: as many as the taps.", ge=0, le=10**4
    )
    behind: Integer = option(0, "Observations before it.", ge=0, le=10**4)

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        for key, algorithm in (("forgetting", "rls"), ("step", "nlms")):
            if getattr(self, key) is not None and self.algorithm != algorithm:
                raise OptionError(key, f"needs `algorithm: {algorithm}`")
        return self

    def _window(self, channel: ChannelStructure) -> Window:
        return Window(self.behind, channel.shape.taps if self.ahead is None else self.ahead)

    def _weights(self, channel: ChannelStructure) -> int:
        """Of each antenna's filter."""
        return input_count(channel.shape, self._window(channel))

    def capabilities(self, channel: ChannelStructure, mapper: Mapper) -> Capabilities:
        return Capabilities(
            uses_csi=False,
            trains_on_pilots=True,
            training_symbols=self._weights(channel),
            is_calibrated=False,
            needs_double=self.algorithm == "rls",
        )

    def check(self, channel: ChannelStructure, mapper: Mapper) -> None:
        require_at_most(_MOST_INPUTS[self.algorithm], "weights", self._weights(channel))

    def operations(self, channel: ChannelStructure, mapper: Mapper) -> float:
        size = self._weights(channel)
        learning = 8 * size**2 if self.algorithm == "rls" else 8 * size
        return 2 * super().operations(channel, mapper) + 8 * size + learning

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        if self.algorithm == "rls":
            rule = Rule(is_rls=True, rate=self.forgetting or _FORGETTING)
        else:
            rule = Rule(is_rls=False, rate=self.step or _STEP)
        mapper = reception.mapper.circular
        message = reception.new_message(mapper)
        window = self._window(reception.channel)
        lanes, layout, samples = reception.lanes, reception.layout, reception.samples
        equalizer = adaptive_equalizer(
            lanes, layout, samples, mapper, bits.prior, message, window, rule
        )
        return in_a_row(equalizer, Stage.repeating(mapper.demap(message, *bits, self.llr_limit)))

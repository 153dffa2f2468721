"""What a detector is given."""

from dataclasses import dataclass, field
from typing import NamedTuple

from gmpsim.aliases.names import keep_released_names
from gmpsim.baseband import Observation
from gmpsim.equalizers import EffectiveChannel
from gmpsim.equalizers.matched import Matched
from gmpsim.frame import Layout
from gmpsim.modem import Gaussian, Mapper, Message
from gmpsim.simd import FrameNumbers, LaneArray, Lanes, Step, in_turn
from gmpsim.stages import Stage


class Genie(NamedTuple):
    """What only a bound may know of a batch."""

    sent: LaneArray
    """The true symbols."""
    noise: LaneArray
    """The true N0."""
    numbers: FrameNumbers
    """Which frames these are, for a bound that draws a noise of its own."""


class Bits(NamedTuple):
    """Likelihood ratios P(0)/P(1). The reception's mapper says which belongs to which symbol."""

    prior: LaneArray
    """In: what the decoder says of each bit."""
    extrinsic: LaneArray
    """Out: what the channel and the priors of all other bits say of it."""


@dataclass(frozen=True, eq=False)
class Reception:
    """A batch of frames, as one detector gets it. It must not write to any of it."""

    channel: EffectiveChannel
    mapper: Mapper
    """Of every symbol of the channel."""
    genie: Genie | None
    """Given only to a detector that declares `uses_genie`."""
    samples: LaneArray
    """[sample, rx]: the whole frame before the front end, for one that `trains_on_pilots`."""
    layout: Layout
    """Where the pilots and the data lie in those samples."""
    messages: list[Message] = field(default_factory=list)
    """Those that the detector has asked for, so that `gmpsim inspect` can show them."""

    @property
    def lanes(self) -> Lanes:
        return self.channel.lanes

    @property
    def observation(self) -> Observation:
        return self.channel.observation

    @property
    def matched(self) -> Matched:
        return self.channel.banded.matched

    def new_gaussian(self) -> Gaussian:
        """For the symbols' priors."""
        return Gaussian.empty(self.lanes, self.channel.symbol_kind, self.mapper.symbols)

    def new_message(self, mapper: Mapper | None = None) -> Message:
        """For the equalizer's output to the demapper."""
        mapper = mapper or self.mapper
        self.messages.append(Message.empty(self.lanes, mapper.constellation.kind, mapper.symbols))
        return self.messages[-1]

    def without_priors(self, equalize: Step, demap: Step) -> Stage:
        """The detector of an equalizer that need run only when the channel has changed."""
        if self.channel.is_refined:
            return Stage.repeating(in_turn(equalize, demap))
        return Stage.repeating(demap, reset=equalize)


keep_released_names(__name__)

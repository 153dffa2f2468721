"""What a receiver knows before any sample arrives, and what follows from that for each detector."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from gmpsim.baseband import ChannelStatistics, ChannelStructure
from gmpsim.codes import Code
from gmpsim.csi import CsiModel, Perfect
from gmpsim.equalizers.cyclic.banded_form import (
    banded_structure,
    has_banded_form,
    neglected_interference,
)
from gmpsim.errors import OptionError
from gmpsim.frame import FrameFormat
from gmpsim.modem import Mapper
from gmpsim.receivers import Receiver
from gmpsim.stages import Capabilities
from gmpsim.waveforms import Blocked

DOUBLE_LOG_RANGE = 640
"""The logarithm of the largest product of likelihood ratios in double precision."""
SINGLE_JOINT_BITS = 5
"""So many likelihood ratios can be multiplied in single precision."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ReceiverSetup:
    """What all receivers of a link have in common."""

    format: FrameFormat
    csi: CsiModel
    statistics: ChannelStatistics
    """Of the channel. Only an estimator uses more of them than `channel` has."""
    channel: ChannelStructure
    """Of the effective channel that the front end gives."""
    iterations: int
    early_stop: bool

    @classmethod
    def of(
        cls,
        frame_format: FrameFormat,
        csi: CsiModel,
        statistics: ChannelStatistics,
        iterations: int,
        early_stop: bool,
    ) -> Self:
        channel = replace(
            csi.structure(statistics),
            is_fixed=not statistics.is_random,
            block=frame_format.layout.block,
            prefix=frame_format.layout.prefix,
        )
        return cls(
            format=frame_format,
            csi=csi,
            statistics=statistics,
            channel=channel,
            iterations=iterations,
            early_stop=early_stop,
        )

    @cached_property
    def with_perfect_csi(self) -> "ReceiverSetup":
        """For the same frames, pilots included."""
        return self if self.csi.is_perfect else self._with_csi(Perfect(type="perfect"))

    @cached_property
    def with_one_fit(self) -> "ReceiverSetup":
        """For a detector that needs quasi-static taps, if `csi` leaves the choice."""
        csi = self.csi.with_one_fit() if self.channel.varies else self.csi
        return self if csi is self.csi else self._with_csi(csi)

    def _with_csi(self, csi: CsiModel) -> "ReceiverSetup":
        return self.of(self.format, csi, self.statistics, self.iterations, self.early_stop)


class ReceiverPlan:
    """How one receiver runs in a setup. It holds no arrays."""

    def __init__(self, setup: ReceiverSetup, receiver: Receiver) -> None:
        frame_format, layout = setup.format, setup.format.layout
        self.mapper = Mapper.blank(frame_format.constellation, layout.symbol_count)
        """A blank of the one that its detector is given."""
        self.detector: Capabilities = receiver.capabilities(setup.channel, self.mapper)
        self.falls_back_to_one_fit = False
        """Whether its estimate is one for the frame, though that of the other receivers varies."""
        if self.detector.knows_the_channel:
            setup = setup.with_perfect_csi
        elif not self.detector.takes_time_variation and setup.with_one_fit is not setup:
            setup, self.falls_back_to_one_fit = setup.with_one_fit, True
        self.setup, self.receiver = setup, receiver
        self.channel = setup.channel
        """The structure that its detector is given."""
        self.uses_banded_form = False
        """Whether the waveform's blocks reach its detector in their banded form."""
        if not self.detector.uses_csi:
            return
        length = layout.data_length if layout.block else layout.burst_length
        if isinstance(frame_format.waveform, Blocked) and not self.detector.takes_blocks:
            self.uses_banded_form = True
            self.channel = banded_structure(setup.channel, frame_format.waveform)
        self.mapper = Mapper.blank(frame_format.constellation, length * layout.streams)
        self.detector = receiver.capabilities(self.channel, self.mapper)

    @property
    def refines(self) -> bool:
        """Whether its channel is estimated again in every iteration."""
        return self.setup.csi.refines and self.detector.uses_csi

    @property
    def runs_once(self) -> bool:
        return not self.detector.uses_priors and not self.setup.csi.refines

    @property
    def iterations(self) -> int:
        """Those that it runs. Any later ones of the scenario record the same result."""
        return 1 if self.runs_once else self.setup.iterations

    @cached_property
    def code(self) -> Code:
        """The code with its decoder set for this receiver, which gets the whole budget."""
        return self.setup.format.code.in_loop(self.iterations)

    @cached_property
    def capabilities(self) -> Capabilities:
        """Of all its stages together: estimator, detector, demapper and decoder."""
        rest = Capabilities(
            has_state=self.refines,
            is_extrinsic=not self.refines and self.receiver.feedback == "extrinsic",
            joint_bits=self.setup.format.constellation.axis_bits,
        )
        chain = self.detector.followed_by(self.code.capabilities).followed_by(rest)
        if chain.joint_bits > SINGLE_JOINT_BITS or self.receiver.needs_wide_llrs:
            return replace(chain, needs_double=True)
        return chain

    @property
    def has_loop(self) -> bool:
        """Whether anything that the decoder says returns to the detector."""
        return self.iterations > 1 and self.capabilities.gives_feedback

    @property
    def neglected_interference(self) -> str:
        """What its detector counts as noise, though the front end knows better; else empty."""
        waveform = self.setup.format.waveform
        if not self.uses_banded_form or not isinstance(waveform, Blocked):
            return ""
        return neglected_interference(self.setup.channel, waveform)

    @property
    def reads_beyond_blocks(self) -> bool:
        """Whether it observes the cyclic prefixes, which the effective channel drops."""
        return self.detector.trains_on_pilots and bool(self.setup.format.layout.block)

    @property
    def has_doppler_step(self) -> bool:
        """Whether its error rate at Doppler 0 is that of another equalizer than just above it."""
        frame_format, (taps, _, tx) = self.setup.format, self.channel.shape
        is_on_blocks = self.channel.block and not self.channel.has_short_prefix
        interferes = tx > 1 or (taps > 1 and not frame_format.waveform.is_on_subcarriers)
        priors_differ = self.has_loop or frame_format.constellation.kind == "real"
        return bool(self.detector.pools_by_domain and is_on_blocks and interferes and priors_differ)

    def handicaps(self) -> list[str]:
        """A warning for each way in which the link keeps the receiver from doing its best."""
        layout, texts = self.setup.format.layout, []
        if neglected := self.neglected_interference:
            texts.append(f"counts {neglected} as noise; `ep` and `lmmse-wp` equalize it")
        if self.falls_back_to_one_fit:
            texts.append("cannot follow time-varying taps, so its `ls` has `interpolation: none`")
        if layout.pilots.length < (weights := self.detector.training_symbols):
            learning = f"{weights} weights to learn from {layout.pilots.length} pilots"
            texts.append(f"has {learning} before the first data; raise `csi.length`")
        if layout.pilot_blocks and not layout.block and not self.detector.takes_null_symbols:
            advice = "give its function the argument `is_data`"
            texts.append(f"takes the null symbols of the removed pilots for data; {advice}")
        return [f"{self.receiver.name} {text}" for text in texts]

    def check(self) -> None:
        """Raise OptionError, with a key within the receiver, if no right result could come."""
        receiver = self.receiver
        if problem := self._unfit_channel() or self._unfit_training():
            raise OptionError((), f"{receiver.name} {problem}")
        if self.runs_once and receiver.feedback != "extrinsic":
            problem = f"{receiver.type} does not iterate, so nothing is fed back"
            raise OptionError("feedback", problem)
        try:
            receiver.check(self.channel, self.mapper)
        except ValueError as error:
            problem = f"{receiver.name} {error}"
            if (taps := self.channel.shape.taps) > self.setup.channel.shape.taps:
                problem += f". On {self.setup.format.waveform.type}, it meets {taps} taps"
            raise OptionError((), problem) from None
        if receiver.llr_limit > (limit := DOUBLE_LOG_RANGE // self.capabilities.joint_bits):
            raise OptionError("llr_limit", f"this link allows {limit}")

    def _unfit_channel(self) -> str:
        waveform = self.setup.format.waveform
        if self.uses_banded_form and isinstance(waveform, Blocked):
            others = "use ep, lmmse-wp with `form: fast`, lmmse-fd or zf"
            if not has_banded_form(waveform):
                return f"needs a banded channel, which {waveform.type} does not give; {others}"
            if not self.detector.takes_time_variation:
                needs = "needs the same taps for all symbols"
                return f"{needs}, which the blocks of {waveform.type} do not give; {others}"
            is_folded = self.channel.shape.taps > self.setup.channel.shape.taps
            if is_folded and not self.detector.takes_folded_blocks:
                order = f"but it gets those of {waveform.type} in a folded order"
                return f"counts its look-ahead in samples, {order}; leave that at its default"
        if self.channel.varies and not self.detector.takes_time_variation:
            return "cannot follow time-varying taps: it needs quasi-static ones"
        return ""

    def _unfit_training(self) -> str:
        waveform = self.setup.format.waveform
        if not self.detector.trains_on_pilots:
            return ""
        if not waveform.sends_symbols_unchanged:
            return f"decides on each sample as it arrives, but those of {waveform.type} mix symbols"
        if not self.setup.format.pilots.length:
            return "learns from pilots: add `csi: {type: pilots, length: 256}`"
        return ""

"""From frame numbers to the samples that the antennas send."""

from gmpsim.frame import FrameFormat
from gmpsim.simd import FrameNumbers, Lanes, Purpose, in_turn


class Transmitter:
    """Draws, encodes, maps and modulates one batch at a time.

    Attributes:
        info: The information bits.
        coded: The coded bits, and then the padding.
        symbols: The data symbols, flat [symbol time, stream].
        sent: [time, tx]: the whole frame, with its prefixes and pilots.
        transmit: The step that fills these for the frames that `numbers` holds.
    """

    def __init__(self, frame_format: FrameFormat, lanes: Lanes, numbers: FrameNumbers) -> None:
        layout, coded_bits = frame_format.layout, frame_format.coded_bits
        self.lanes, self.mapper = lanes, frame_format.mapper_for(lanes.dry)
        self.info = lanes.zeros("bit", frame_format.info_bits)
        self.coded = lanes.zeros("bit", frame_format.bit_count)
        self.symbols = lanes.zeros(frame_format.constellation.kind, layout.symbol_count)
        data, modulate = frame_format.waveform.modulate(lanes, self.symbols, layout.streams)
        if frame_format.repeats_bits and not lanes.dry:
            pad = frame_format.repeated_bits.fill(self.coded)
        else:
            pad = numbers.bits(Purpose.PADDING, self.coded[coded_bits:])
        steps = [
            numbers.bits(Purpose.INFO_BITS, self.info),
            frame_format.code.encoder(lanes, self.info, self.coded[:coded_bits]),
            pad,
            self.mapper.modulate(self.coded, self.symbols),
            modulate,
        ]
        if layout.is_data_alone:
            self.sent = data.reshape(-1, layout.streams)
        else:
            self.sent = lanes.constant("complex", layout.pilot_symbols())
            steps.append(layout.burst_map().place(data, self.sent[layout.preamble_samples :]))
        self.transmit = in_turn(*steps)

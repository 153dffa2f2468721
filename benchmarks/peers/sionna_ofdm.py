"""Sionna's 2×2 OFDM chain: blocks of 64, 4 Rayleigh taps, 16-QAM, (7,5), at Es/N0 = 10 dB.

The samples pass the channel in time, as gmpsim's do. Prints what sionna_lmmse.py prints.
"""

import torch
from sionna.phy import channel, mimo, ofdm, utils
from sionna_lmmse import INFO_BITS, NOISE, decoder, demapper, encoder, mapper, order, report, source

BLOCK, TAPS, BLOCKS = 64, 4, 16
SAMPLES = BLOCKS * (BLOCK + TAPS - 1)

modulator = ofdm.OFDMModulator(TAPS - 1)
demodulator = ofdm.OFDMDemodulator(BLOCK, 0, TAPS - 1)
through = channel.ApplyTimeChannel(SAMPLES, TAPS)


def bit_errors(frames: int) -> int:
    bits = source([frames, INFO_BITS])
    grid = mapper(encoder(bits)[:, order]).reshape(frames, 1, 2, BLOCKS, BLOCK)
    taps = utils.complex_normal([frames, 1, 2, 1, 2, 1, TAPS], 1 / TAPS)
    held = taps.expand(-1, -1, -1, -1, -1, SAMPLES + TAPS - 1, -1)
    received = demodulator(through(modulator(grid), held, NOISE))[:, 0].permute(0, 2, 3, 1)
    response = torch.fft.fftshift(torch.fft.fft(taps[:, 0, :, 0, :, 0], BLOCK), -1)
    noise = NOISE * torch.eye(2, dtype=grid.dtype)
    estimates, variances = mimo.lmmse_equalizer(
        received, response.permute(0, 3, 1, 2)[:, None], noise, whiten_interference=False
    )
    moments = (part.expand(estimates.shape).permute(0, 3, 1, 2) for part in (estimates, variances))
    llrs = demapper(*(part.flatten(1) for part in moments))
    return int((decoder(llrs[:, order.argsort()]) != bits).sum())


if __name__ == "__main__":
    report(bit_errors)

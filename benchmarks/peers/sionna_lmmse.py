"""Sionna's chain: 2×2 flat Rayleigh, 16-QAM, (7,5), LMMSE and exact BCJR, at Es/N0 = 10 dB.

Prints information bits for each second at the best batch size, the BER and the number of frames.
"""

import time
from collections.abc import Callable

import torch
from sionna.phy import fec, mapping, mimo, utils

INFO_BITS, NOISE = 4094, 0.1

torch.set_num_threads(1)
source, mapper = mapping.BinarySource(), mapping.Mapper("qam", 4)
encoder = fec.conv.ConvEncoder(gen_poly=("111", "101"), terminate=True)
decoder = fec.conv.BCJRDecoder(encoder=encoder, algorithm="log")  # "map" overflows at large LLRs
demapper = mapping.Demapper("app", "qam", 4)
order = torch.randperm(2 * (INFO_BITS + 2))


def bit_errors(frames: int) -> int:
    bits = source([frames, INFO_BITS])
    sent = mapper(encoder(bits)[:, order]).reshape(frames, -1, 2)
    channel = utils.complex_normal([frames, 1, 2, 2])
    received = (channel @ sent[..., None])[..., 0] + utils.complex_normal(sent.shape, NOISE)
    noise = NOISE * torch.eye(2, dtype=sent.dtype)
    estimates, variances = mimo.lmmse_equalizer(received, channel, noise, whiten_interference=False)
    llrs = demapper(estimates.flatten(1), variances.expand(estimates.shape).flatten(1))
    return int((decoder(llrs[:, order.argsort()]) != bits).sum())


def report(chain: Callable[[int], int]) -> None:
    sizes, rates, errors = (256, 1024, 4096), [], 0
    with torch.inference_mode():
        chain(4)
        for frames in sizes:
            start = time.perf_counter()
            errors += chain(frames)
            rates.append(frames * INFO_BITS / (time.perf_counter() - start))
    print(max(rates), errors / sum(sizes) / INFO_BITS, sum(sizes))


if __name__ == "__main__":
    report(bit_errors)

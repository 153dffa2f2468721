"""Sionna's chain: the 5G (8448, 4224) code with its default decoder, BPSK, Eb/N0 = 1.1 dB.

Prints information bits for each second at the best batch size, the FER and the number of frames.
"""

import time

import torch
from sionna.phy import fec, mapping

K, N, VARIANCE = 4224, 8448, 10**-0.11

torch.set_num_threads(1)
source, encoder = mapping.BinarySource(), fec.ldpc.LDPC5GEncoder(K, N)
decoder = fec.ldpc.LDPC5GDecoder(encoder)


def frame_errors(frames: int) -> int:
    bits = source([frames, K])
    received = 2 * encoder(bits) - 1 + VARIANCE**0.5 * torch.randn(frames, N)
    return int((decoder(2 * received / VARIANCE) != bits).any(dim=1).sum())


if __name__ == "__main__":
    rates, errors, frames = [], 0, 128
    with torch.inference_mode():
        frame_errors(4)
        for size in (8, 32, 128):
            start = time.perf_counter()
            errors += sum(frame_errors(size) for _ in range(frames // size))
            rates.append(frames * K / (time.perf_counter() - start))
    print(max(rates), errors / frames / len(rates), frames * len(rates))

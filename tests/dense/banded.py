"""A waveform's blocks as the banded channel of docs/waveforms.md, found from the dense matrix."""

from types import SimpleNamespace

import numpy as np

from dense.channel import apply, channel_matrix
from dense.prefixed import own_blocks, power, transform

WRAP_MEMORIES = 6


def cyclic_system(heard):
    """Taps [frame, symbol time, tap, rx, tx] and samples [frame, symbol time, rx], in noise of N0.

    The matrix from the symbols to the demodulated samples is cut down to the entries that a band
    within each block can hold. The power of all others is noise, shared by the rows that are mixed.
    """
    frames, _, delays, rx, tx = heard.taps.shape
    waveform, unitary = heard.burst.waveform, heard.burst.transform
    length, block = len(unitary), waveform.block
    demodulate = np.kron(unitary.conj().T, np.eye(rx))
    matrix = demodulate @ own_blocks(heard) @ transform(heard)
    time, delay = np.indices((length, 1 if waveform.is_on_subcarriers else delays))
    sent = time // block * block + (time - delay) % block
    taps = matrix.reshape(frames, length, rx, length, tx).swapaxes(2, 3)[:, time, sent]
    total = power(heard.matrix).sum(axis=2).reshape(frames, length, rx).mean(axis=2)
    interference = (total - power(taps).sum(axis=(2, 3, 4)) / rx) @ power(unitary)
    scale = np.sqrt(heard.noise / (heard.noise + interference))[..., None]
    received = apply(demodulate, heard.received).reshape(frames, length, rx)
    if np.isrealobj(heard.taps) and not waveform.is_on_subcarriers:
        taps = taps.real
    return taps * scale[..., None, None], received * scale


def in_banded_form(make_detector, heard):
    """The detector that `make_detector` makes of a serial reception, on these blocks."""
    taps, received = cyclic_system(heard)
    frames, length, delays, _, tx = taps.shape
    block = heard.burst.waveform.block
    extension = min(WRAP_MEMORIES * (delays - 1), block)
    position = np.tile(np.arange(-extension, block + extension), length // block)
    source = np.repeat(np.arange(0, length, block), block + 2 * extension) + position % block
    is_whole = position >= delays - 1 - extension

    def extended(values):
        rows = values[:, source] * is_whole.reshape(-1, *[1] * (values.ndim - 2))
        return np.concatenate([rows, 0 * rows[:, : delays - 1]], axis=1)

    taps, steps = extended(taps), len(source)
    slots = (source[:, None] * tx + np.arange(tx)).ravel()
    serial = heard._replace(
        received=extended(received).reshape(frames, -1),
        taps=taps,
        matrix=channel_matrix(taps, steps, steps + delays - 1),
        genie=heard.genie._replace(sent=heard.genie.sent[:, slots]),
        burst=SimpleNamespace(
            steps=steps,
            is_data=np.ones(steps, bool),
            is_data_slot=np.ones(steps * tx, bool),
            in_slots=lambda values: values,
            waveform=SimpleNamespace(block=0),
        ),
    )
    detect = make_detector(serial)
    is_original = np.repeat((position >= 0) & (position < block), tx)
    return lambda priors, iteration: detect(priors[:, slots], iteration)[:, is_original]

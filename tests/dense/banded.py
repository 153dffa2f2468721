"""A waveform's blocks as the banded channel of docs/waveforms.md, found from the dense matrix."""

from types import SimpleNamespace

import numpy as np

from dense.channel import apply, channel_matrix
from dense.draws import folded_sample_order
from dense.prefixed import evenly_scaled, own_blocks, power, transform


def cyclic_system(heard):
    """Taps [frame, symbol time, tap, rx, tx] and samples [frame, symbol time, rx], in noise of N0.

    The matrix from the symbols to the demodulated samples is cut down to the entries that a band
    within each block can hold. The power of all others is noise, shared by the rows that are mixed.
    """
    frames, _, delays, rx, tx = heard.taps.shape
    waveform, unitary = heard.burst.waveform, heard.burst.transform
    heard = evenly_scaled(heard, power(unitary) @ power(unitary).T)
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


def folded(taps, received, block):
    """The symbol at each time, and the taps and samples, with each block taken from both ends.

    Samples go in the order of their symbols, as gmpsim has it: `kalman` and the like depend on it.
    """
    frames, length, delays, rx, tx = taps.shape
    ends = np.column_stack([np.arange(block), np.arange(block)[::-1]]).ravel()[:block]
    source = (np.arange(0, length, block)[:, None] + ends).ravel()
    time_of_symbol, time_of_sample = np.argsort(source), folded_sample_order(block, delays)
    out_taps = np.zeros((frames, length + 2 * delays - 2, 2 * delays - 1, rx, tx), taps.dtype)
    out_received = np.zeros((frames, length + 2 * delays - 2, rx), complex)
    for sample, delay in np.ndindex(length, delays):
        start = sample - sample % block
        time = start + time_of_sample[sample % block]
        lag = time - time_of_symbol[start + (sample - delay) % block]
        assert 0 <= lag < 2 * delays - 1
        out_taps[:, time, lag], out_received[:, time] = taps[:, sample, delay], received[:, sample]
    return source, out_taps, out_received


def in_banded_form(make_detector, heard):
    """The detector that `make_detector` makes of a serial reception, on these blocks."""
    taps, received = cyclic_system(heard)
    frames, length, delays, _, tx = taps.shape
    block = heard.burst.waveform.block
    source, originals = np.arange(length), np.arange(length)
    if not heard.burst.waveform.is_on_subcarriers:
        source, taps, received = folded(taps, received, block)
        originals, delays = np.argsort(source), taps.shape[2]
    steps = length
    slots = (source[:, None] * tx + np.arange(tx)).ravel()
    serial = heard._replace(
        received=received.reshape(frames, -1),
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
    back = (originals[:, None] * tx + np.arange(tx)).ravel()
    return lambda priors, iteration: detect(priors[:, slots], iteration)[:, back]

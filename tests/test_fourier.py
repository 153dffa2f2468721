"""The FFT in lanes, and convolution by it, against numpy."""

import numpy as np
import pytest
from dense.channel import convolve as direct
from oracles import complex_normal

from gmpsim.baseband import Observation
from gmpsim.channels import convolution
from gmpsim.fourier import Fourier, fast_size
from gmpsim.simd import Lanes, native_width

slow = pytest.mark.slow
ROUNDING = {32: 1e-5, 64: 1e-13}


def filled(lanes, values):
    array = lanes.zeros("complex" if np.iscomplexobj(values) else "real", *values.shape[1:])
    array.write(values)
    return array


@pytest.mark.parametrize(
    ("size", "bits"),
    [
        *((size, 64) for size in (1, 2, 3, 4, 5, 8, 9, 60, 1024)),
        *(pytest.param(size, 64, marks=slow) for size in (7, 49, 2310, 127, 2 * 37)),
        *(pytest.param(size, 32, marks=slow) for size in (2310, 4096)),
    ],
)
def test_the_transform_equals_numpys_and_leaves_its_source(size, bits):
    lanes, rng = Lanes(bits, native_width(bits)), np.random.default_rng(size)
    for sets, stride in [(1, 1), (3, 1), (1, 2), (2, 5)]:
        values = complex_normal(rng, lanes.width, sets, size, stride)
        source = filled(lanes, values.reshape(lanes.width, -1))
        for inverse, reference in [(False, np.fft.fft), (True, np.fft.ifft)]:
            out, step = Fourier(lanes, len(source)).transform(source, size, stride, inverse=inverse)
            step()
            found, expected = out.read(), reference(values, axis=2, norm="ortho")
            np.testing.assert_allclose(found.reshape(values.shape), expected, 0, ROUNDING[bits])


@pytest.mark.parametrize("size", [1, 4, 12, 60])
def test_a_transform_may_start_from_the_result_of_another(size):
    lanes = Lanes(64, native_width(64))
    values, fourier = complex_normal(np.random.default_rng(0), lanes.width, 60), Fourier(lanes, 60)
    spectrum, there = fourier.transform(filled(lanes, values), size, 1)
    again, back = fourier.transform(spectrum, size, 1, inverse=True)
    there()
    back()
    np.testing.assert_allclose(again.read(), values, 0, ROUNDING[64])


def test_a_fast_size_is_the_next_with_small_factors():
    smooth = sorted(2**a * 3**b * 5**c for a, b, c in np.ndindex(10, 7, 5))
    for least in range(1, 500):
        assert fast_size(least) == next(size for size in smooth if size >= least)


@slow
@pytest.mark.parametrize(
    ("shape", "is_real"), [((100, 1, 1), False), ((57, 1, 1), True), ((40, 2, 3), False)]
)
def test_convolution_by_the_fft_equals_the_direct_one(shape, is_real, monkeypatch):
    monkeypatch.delattr(convolution, "propagate")
    lanes, rng = Lanes(64, native_width(64)), np.random.default_rng(0)
    delays, rx, tx = shape
    for steps in (1, 2, delays, 2 * delays + 2, 3 * delays + 1, 1000):
        symbols = complex_normal(rng, lanes.width, steps, tx)
        symbols = symbols.real if is_real else symbols
        taps = complex_normal(rng, lanes.width, 1, *shape) / np.sqrt(delays)
        noise = complex_normal(rng, lanes.width, steps + delays - 1, rx)
        level = rng.uniform(0.1, 1, (lanes.width, 1))
        channel = Observation(*(filled(lanes, values) for values in (noise, taps, level)))
        send = convolution.convolve(lanes, filled(lanes, symbols), channel)
        signal = direct(taps, np.pad(symbols, [(0, 0), (0, delays - 1), (0, 0)]))
        for _ in range(2):  # the zeros that pad its buffers must last
            channel.received.write(noise)
            send()
            expected = signal + np.sqrt(level[..., None]) * noise
            np.testing.assert_allclose(channel.received.read(), expected, 0, ROUNDING[64])

"""The filters of a detector that estimates each symbol linearly from the matched filter's output.

Let V be the diagonal matrix of the prior variances that the detector gives the other symbols, and e
the unit vector of the wanted symbol. The filter is

    f = (I + V G)⁻¹ e,

and its output is fᴴ(Gx + r), less the part of the symbols that are known. So the wanted symbol has
the gain fᴴGe, the unknown symbols interfere through fᴴG, and the noise has the variance fᴴGf.
"""

from typing import NamedTuple

import numpy as np

from gmpsim.arrays import Array, Floats, Integers
from gmpsim.importance.mean_shift.channel import FirFilter, StaticChannel

HALF_LENGTH = 64
"""A filter spans this many symbols on each side, or the channel's length if that is more."""
_MIN_TRUNCATED_TAP = 1e-3
"""A filter is designed anew if the frame's edge cuts off a tap of this relative size."""
_MAX_REDESIGNED_LENGTH = 600
"""Longer filters take too long to design for each symbol, and are only truncated."""


class PriorVariances(NamedTuple):
    """The variances of the symbols before and after the wanted one. 0 means that they are known."""

    past: float
    future: float


class EdgeFilters(NamedTuple):
    """Separate filters for the symbols near the edges of a frame.

    A filter that is merely truncated passes far more noise. Its Chernoff terms would then dominate
    all the others.
    """

    symbols: Integers
    """[edge symbol]."""
    windows: Integers
    """[edge symbol, tap]: the symbol under each tap."""
    taps: Array
    """[edge symbol, tap]: f, which is 0 outside the frame."""
    responses: Array
    """[edge symbol, tap]: fᴴG."""

    def overwrite(self, output: Array, rows: Array, signal: Array) -> Array:
        """Return the output, with each edge symbol's entry replaced by its row times the signal."""
        output = output.astype(np.result_type(output, rows), copy=False)
        windowed = signal.take(self.windows, axis=0, mode="clip")
        output[self.symbols] = (rows[:, None] @ windowed)[:, 0]
        return output


def _as_fir_filter(rows: Array, tx: int) -> FirFilter:
    """Return the filter that applies rows [antenna, tap] to a window centred on each time."""
    taps = rows.reshape(tx, -1, tx).swapaxes(0, 1)[::-1]
    return FirFilter(taps, advance=len(taps) // 2)


class LinearFilters:
    """One filter for each transmit antenna, and those for the edges of a frame."""

    def __init__(self, channel: StaticChannel, priors: PriorVariances, is_real: bool) -> None:
        """Design the filters. If `is_real`, the detector uses only the real part of its input."""
        self._channel = channel
        self.tx = tx = channel.tx
        half_length = max(HALF_LENGTH // tx, channel.delays) if any(priors) else 0
        self.offsets = np.arange(-half_length * tx, (half_length + 1) * tx)
        """[tap]: the symbol under each tap, counted from the first antenna at the wanted time."""
        self._gram = channel.gram(self.offsets[:, None], self.offsets)

        side = np.sign(self.offsets - np.arange(tx)[:, None])
        is_wanted = side == 0
        variances = np.choose(side + 1, [priors.past, 0, priors.future])
        self._is_unknown = variances > 0
        effective_gram = 2 * self._gram.real if is_real else self._gram
        self._systems = np.eye(len(self.offsets)) + variances[:, :, None] * effective_gram
        self._taps = np.linalg.solve(self._systems, is_wanted[..., None].astype(float))[..., 0]

        responses = self._taps.conj() @ self._gram
        self._gains = responses[is_wanted].real
        self._noise_variances = (responses * self._taps).sum(axis=1).real
        self._noise_filter = _as_fir_filter(self._taps.conj(), tx)
        self._interference_filter = _as_fir_filter(responses * self._is_unknown, tx)
        self._edges_by_length: dict[int, EdgeFilters] = {}

    def taps(self, symbol: int, symbol_count: int) -> Array:
        """Return f for one symbol of a frame."""
        edges = self._edges(symbol_count)
        redesigned = edges.taps[edges.symbols == symbol]
        return np.asarray(redesigned[0] if len(redesigned) else self._taps[symbol % self.tx])

    def gains(self, symbol_count: int) -> Floats:
        """Return fᴴGe for every symbol of a frame."""
        edges = self._edges(symbol_count)
        gains = self._gains[np.arange(symbol_count) % self.tx]
        is_wanted = edges.windows == edges.symbols[:, None]
        gains[edges.symbols] = edges.responses[is_wanted].real
        return np.asarray(gains)

    def noise_variances(self, symbol_count: int) -> Floats:
        """Return fᴴGf for every symbol of a frame."""
        edges = self._edges(symbol_count)
        variances = self._noise_variances[np.arange(symbol_count) % self.tx]
        variances[edges.symbols] = (edges.responses * edges.taps).sum(axis=1).real
        return np.asarray(variances)

    def interference(self, symbols: Array) -> Array:
        """Return what the unknown symbols leave at each output, as [symbol, frame]."""
        edges = self._edges(len(symbols))
        edge_rows = edges.responses * self._is_unknown[edges.symbols % self.tx]
        return edges.overwrite(self._interference_filter(symbols), edge_rows, symbols)

    def output_noise(self, matched_noise: Array) -> Array:
        """Return fᴴr, as [symbol, frame]."""
        edges = self._edges(len(matched_noise))
        return edges.overwrite(self._noise_filter(matched_noise), edges.taps.conj(), matched_noise)

    def noise_covariances(self, antenna: int) -> Array:
        """Return fᴴGf′ between a symbol of this antenna and those 0 to `HALF_LENGTH` after it."""
        later_times, later_antennas = np.divmod(antenna + np.arange(HALF_LENGTH + 1), self.tx)
        covered = np.arange(self.offsets[0], self.offsets[-1] + later_times[-1] * self.tx + 1)
        response = self._taps[antenna].conj() @ self._channel.gram(self.offsets[:, None], covered)
        windows = response[later_times[:, None] * self.tx + np.arange(len(self.offsets))]
        return np.asarray((windows * self._taps[later_antennas]).sum(axis=1))

    def _edges(self, symbol_count: int) -> EdgeFilters:
        if symbol_count not in self._edges_by_length:
            self._edges_by_length[symbol_count] = self._design_edges(symbol_count)
        return self._edges_by_length[symbol_count]

    def _symbols_near_edges(self, symbol_count: int) -> Integers:
        if len(self.offsets) > _MAX_REDESIGNED_LENGTH:
            return np.zeros(0, np.int64)
        symbols = np.arange(symbol_count)
        reach = -self.offsets[0]
        return np.flatnonzero((symbols < reach) | (symbols >= symbol_count - reach))

    def _design_edges(self, symbol_count: int) -> EdgeFilters:
        """Solve (I + V G) f = e again, on the part of each truncated window inside the frame."""
        symbols = self._symbols_near_edges(symbol_count)
        antennas = symbols % self.tx
        windows = (symbols - antennas)[:, None] + self.offsets
        is_inside = (windows >= 0) & (windows < symbol_count)
        magnitudes = np.abs(self._taps[antennas])
        largest_outside = np.where(is_inside, 0, magnitudes).max(axis=1)
        is_truncated = largest_outside > _MIN_TRUNCATED_TAP * magnitudes.max(axis=1)

        taps = np.zeros(windows.shape, self._taps.dtype)
        for k in np.flatnonzero(is_truncated):
            inside = is_inside[k]
            system = self._systems[antennas[k]][np.ix_(inside, inside)]
            unit_vector = (windows[k, inside] == symbols[k]).astype(float)
            taps[k, inside] = np.linalg.solve(system, unit_vector)
        responses = np.where(is_inside, taps.conj() @ self._gram, 0)
        return EdgeFilters(
            symbols[is_truncated],
            windows[is_truncated],
            taps[is_truncated],
            responses[is_truncated],
        )

"""Curves as CSV."""

import csv
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import TextIO

import numpy as np

from gmpsim.results.baseline import baseline_note
from gmpsim.results.curves import Curve, Target, target_of
from gmpsim.results.rates import RATE_ARRAYS, RateCurve

_RATES = ("ber", "ber_low", "ber_high", "fer", "fer_low", "fer_high", "info_content")
COLUMNS = (
    *("scenario", "receiver", "ebn0_db", "esn0_db", "iteration", "frames", "bits"),
    *("bit_errors", "frame_errors", *_RATES, "stop_reason", "effective_errors", "case"),
)


def _as_text(name: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the name as a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def _doubt_cell(curves: Sequence[Curve]) -> Callable[[str], list[str]]:
    """The column `doubt` comes last, and only if some point has one."""
    has_doubts = any(any(curve.doubts) for curve in curves)
    return lambda text: [text] if has_doubts else []


def write_csv(curves: Sequence[Curve], stream: TextIO) -> None:
    if note := baseline_note((curve, 1) for curve in curves):
        warnings.warn(note, stacklevel=2)
    writer, doubt_cell = csv.writer(stream, lineterminator="\n"), _doubt_cell(curves)
    writer.writerow([*COLUMNS, *doubt_cell("doubt")])
    for curve in curves:
        for point, reason in enumerate(curve.stop_reason):
            snr = [f"{array[point]:.10g}" for array in (curve.ebn0_db, curve.esn0_db)]
            for iteration in range(curve.ber.shape[1]):
                at = (point, iteration)
                writer.writerow(
                    [
                        *(_as_text(curve.scenario), _as_text(curve.receiver), *snr, iteration + 1),
                        *(curve.frames[point], curve.bits[point]),
                        *(curve.bit_errors[at], curve.frame_errors[at]),
                        *(f"{getattr(curve, name)[at]:.10g}" for name in _RATES),
                        *(reason, f"{curve.effective_errors[at]:.4g}", _as_text(curve.case)),
                        *doubt_cell(curve.doubts[point]),
                    ]
                )


def write_crossings(curves: Sequence[Curve], target: Target | None, stream: TextIO) -> None:
    """After the last iteration, on each scenario's SNR axis."""
    writer, doubt_cell = csv.writer(stream, lineterminator="\n"), _doubt_cell(curves)
    snrs = ("snr_db", "snr_low_db", "snr_high_db")
    writer.writerow(("scenario", "receiver", "case", *snrs, "rate", "target", *doubt_cell("doubt")))
    for curve in curves:
        names = map(_as_text, (curve.scenario, curve.receiver, curve.case))
        level, rate = target_of(curve, target)
        snr, doubt = curve.crossing(level, rate=rate), curve.crossing_doubt(level, rate=rate)
        writer.writerow([*names, *snr.texts(), rate, f"{level:g}", *doubt_cell(doubt)])


def write_rates(curves: Iterable[RateCurve], stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(("scenario", "measure", "case", *RATE_ARRAYS))
    for curve in curves:
        names = [_as_text(name) for name in (curve.scenario, curve.measure, curve.case)]
        for row in zip(*(getattr(curve, name) for name in RATE_ARRAYS), strict=True):
            writer.writerow([*names, *(f"{value:.10g}" for value in row)])


def write_estimates(curves: Iterable[Curve], stream: TextIO) -> None:
    """Of the receivers that have estimated taps."""
    writer = csv.writer(stream, lineterminator="\n")
    snrs, errors = ("ebn0_db", "esn0_db"), ("mse", "mse_low", "mse_high")
    writer.writerow(("scenario", "receiver", "case", *snrs, "iteration", *errors, "mse_bound"))
    for curve in curves:
        names = [_as_text(name) for name in (curve.scenario, curve.receiver, curve.case)]
        for point, iteration in np.argwhere(np.isfinite(curve.mse)):
            values = [getattr(curve, name)[point] for name in snrs] + [iteration + 1]
            values += [getattr(curve, name)[point, iteration] for name in errors]
            texts = (f"{value:.10g}" for value in (*values, curve.mse_bound[point]))
            writer.writerow([*names, *(text.replace("nan", "") for text in texts)])

"""Curves as labelled, rectangular arrays, for h5py, xarray and MATLAB."""

from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np

from gmpsim.results.curves import PER_ITERATION, Results, case_labels
from gmpsim.results.rates import RATE_ARRAYS, rate_curves
from gmpsim.results.record import Record

_COUNTS = ("frames", "bits", "bit_errors", "frame_errors")


def add_axis(group: h5py.Group, name: str, values: Sequence[Any]) -> None:
    is_text = bool(values) and isinstance(values[0], str)
    dtype = h5py.string_dtype() if is_text else None
    group.create_dataset(name, data=np.array(values, dtype), dtype=dtype).make_scale(name)


def add_array(group: h5py.Group, name: str, values: Any, axes: Sequence[str]) -> None:
    dtype = h5py.string_dtype() if values.dtype == object else None
    dataset = group.create_dataset(name, data=values, dtype=dtype)
    for dimension, axis in zip(dataset.dims, axes, strict=False):
        dimension.attach_scale(group[axis])


def _blank(name: str, shape: Sequence[int]) -> Any:
    if name in ("stop_reason", "doubts"):
        return np.full(shape, "", object)
    return np.zeros(shape, np.int64) if name in _COUNTS else np.full(shape, np.nan)


def write_curves(file: h5py.File, record: Record) -> None:
    """Where a case has no such receiver, point or iteration, counts are 0 and rates are NaN."""
    axes: dict[str, list[Any]] = {
        "case": case_labels(record),
        "receiver": list(dict.fromkeys(name for case in record.cases for name in case.receivers)),
        "snr_db": sorted({point for case in record.cases for point in case.points}),
        "iteration": list(range(1, 1 + max(case.settings["iterations"] for case in record.cases))),
    }
    for name, values in axes.items():
        add_axis(file, name, values)
    file["snr_db"].attrs["definition"] = record.cases[0].axis
    shape, snr = [len(values) for values in axes.values()], np.array(axes["snr_db"])
    per_point = ("frames", "bits", "stop_reason", "doubts", "mse_bound")
    grids = {name: _blank(name, shape[:3]) for name in per_point}
    grids |= {name: _blank(name, shape) for name in PER_ITERATION}
    owners = (index for index, case in enumerate(record.cases) for _ in case.receivers)
    for owner, curve in zip(owners, Results(record).curves, strict=True):
        position = (
            owner,
            axes["receiver"].index(curve.receiver),
            np.searchsorted(snr, curve.snr_db),
        )
        for name, grid in grids.items():
            reach = (slice(curve.ber.shape[1]),) * (name in PER_ITERATION)
            grid[position + reach] = getattr(curve, name)
    for name, grid in grids.items():
        add_array(file, name, grid, list(axes))
    shifts = np.array([[case.esn0_minus_ebn0_db] for case in record.cases])
    on_ebn0 = np.array([[case.axis == "ebn0_db"] for case in record.cases])
    add_array(file, "ebn0_db", snr - shifts * ~on_ebn0, ["case", "snr_db"])
    add_array(file, "esn0_db", snr + shifts * on_ebn0, ["case", "snr_db"])


def write_exit_charts(file: h5py.File, record: Record) -> None:
    """One row for each chart, padded with NaN."""
    charts = [(i, chart) for i, case in enumerate(record.cases) for chart in case.exit_charts]
    if not charts:
        return
    group = file.create_group("exit")
    columns = {
        "prior": [chart.prior for _, chart in charts],
        "equalizer": [chart.equalizer for _, chart in charts],
        "decoder": [chart.decoder for _, chart in charts],
        "trajectory_equalizer": [chart.trajectory[:, 0] for _, chart in charts],
        "trajectory_decoder": [chart.trajectory[:, 1] for _, chart in charts],
    }
    add_axis(group, "chart", range(len(charts)))
    add_axis(group, "sample", range(max(map(len, columns["prior"]))))
    add_axis(group, "iteration", range(1, 1 + max(map(len, columns["trajectory_decoder"]))))
    add_array(group, "case_index", np.array([index for index, _ in charts]), ["chart"])
    add_array(group, "receiver", np.array([c.receiver for _, c in charts], object), ["chart"])
    for name in ("snr_db", "threshold_db", "threshold_low_db", "threshold_high_db"):
        add_array(group, name, np.array([getattr(c, name) for _, c in charts], float), ["chart"])
    for name, rows in columns.items():
        axis = "iteration" if name.startswith("trajectory") else "sample"
        padded = [np.pad(r, (0, len(group[axis]) - len(r)), constant_values=np.nan) for r in rows]
        add_array(group, name, np.array(padded), ["chart", axis])


def write_rates(file: h5py.File, record: Record) -> None:
    """One row for each case, measure and point."""
    curves = [(i, c) for i, case in enumerate(record.cases) for c in rate_curves("", "", case)]
    if not curves:
        return
    group, lengths = file.create_group("rates"), [len(curve.rate) for _, curve in curves]
    add_axis(group, "row", range(sum(lengths)))
    add_array(group, "case_index", np.repeat([index for index, _ in curves], lengths), ["row"])
    measures = np.array([curve.measure for _, curve in curves], object)
    add_array(group, "measure", np.repeat(measures, lengths), ["row"])
    for name in RATE_ARRAYS:
        add_array(group, name, np.concatenate([getattr(c, name) for _, c in curves]), ["row"])

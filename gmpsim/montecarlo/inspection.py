"""Running one frame of a results file again, and keeping what each iteration made of it."""

import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmpsim.arrays import Array
from gmpsim.errors import InputError
from gmpsim.link import Link
from gmpsim.link.revisions import link_revisions, receiver_revisions
from gmpsim.modem import Gaussian
from gmpsim.montecarlo.replaying import Replay
from gmpsim.options import validated
from gmpsim.options.files import relative_to
from gmpsim.results.curves import Curve, WorstFrame, case_labels, make_curve, select
from gmpsim.results.frame_trace import FrameTrace
from gmpsim.results.labels import curve_name
from gmpsim.results.record import CaseRecord, Record
from gmpsim.results.tables import axis_name
from gmpsim.scenario import Case
from gmpsim.turbo import TurboLoop


class Choice(NamedTuple):
    """By default: the first curve with errors, its last point with any, and the worst frame."""

    case: int | None = None
    """From 1."""
    receiver: str | None = None
    point: float | None = None
    frame: int | None = None


def _choose_curve(record: Record, choice: Choice) -> tuple[CaseRecord, Curve]:
    cases = list(zip(case_labels(record), record.cases, strict=True))
    if choice.case is not None and choice.case > len(cases):
        raise InputError(f"there is no case {choice.case}: the results have {len(cases)}")
    owners = {
        make_curve(record.name, label, case, name): case
        for label, case in (cases if choice.case is None else [cases[choice.case - 1]])
        for name in case.receivers
    }
    curves = select(list(owners), [choice.receiver]) if choice.receiver else list(owners)
    curve = max(curves, key=lambda one: (len(one.frames) > 0, _erring_points(one, choice).any()))
    if not len(curve.frames):
        raise InputError("no frame has been counted yet")
    return owners[curve], curve


def _erring_points(curve: Curve, choice: Choice) -> NDArray[np.bool_]:
    has_worst = np.array([bool(frames) for frames in curve.worst_frames], bool)
    return np.asarray(has_worst & (choice.point is None or np.isclose(curve.snr_db, choice.point)))


def _choose_frame(curve: Curve, choice: Choice) -> tuple[float, int, WorstFrame | None]:
    """The point and the frame; and what the results remember of that frame, if anything."""
    points = np.flatnonzero(_erring_points(curve, choice))
    if choice.point is not None and not np.isclose(curve.snr_db, choice.point).any():
        known = ", ".join(f"{snr:g}" for snr in curve.snr_db)
        raise InputError(f"{curve.receiver} has no point at {choice.point:g} dB, but at {known}")
    if not len(points):
        if choice.frame is None:
            raise InputError("the results remember no erroneous frame there; name one with --frame")
        point = curve.snr_db[-1] if choice.point is None else choice.point
        return float(curve.snr_db[np.abs(curve.snr_db - point).argmin()]), choice.frame, None
    worst = curve.worst_frames[points[-1]]
    number = worst[0].number if choice.frame is None else choice.frame
    remembered = next((frame for frame in worst if frame.number == number), None)
    return float(curve.snr_db[points[-1]]), number, remembered


def _without_hashes(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    kept = {key: item for key, item in value.items() if key != "sha256"}
    return {key: item if key == "options" else _without_hashes(item) for key, item in kept.items()}


def _rebuild(record: CaseRecord, name: str, point: float, seed: int) -> Case:
    """The case with just this receiver and point. Its files and code must be as they were."""
    (receiver,) = (keys for keys in record.settings["receivers"] if keys["name"] == name)
    keys = {key: record.settings[key] for key in Link.model_fields}
    chosen = {"receivers": [_without_hashes(receiver)], record.axis: point, "seed": seed}
    with relative_to(Path(record.folder if os.path.isdir(record.folder) else ".")):
        try:
            case: Case = validated(Case.model_validate, _without_hashes(keys) | chosen)
        except InputError as error:
            advice = "inspect from the folder that the run was started in"
            raise InputError(f"the link cannot be built again: {error}; {advice}") from None
    blocks = [(key, block, keys[key]) for key, block in case.blocks.items()]
    for key, block, then in [*blocks, (name, case.receivers[0], receiver)]:
        if block.resolved().get("sha256") != then.get("sha256"):
            raise InputError(f"the file behind {key} has changed since the run")
    now = (link_revisions(case), receiver_revisions(case, case.receivers[0]))
    if now != (record.revisions, record.receiver_revisions[name]):
        raise InputError("gmpsim has corrected this link since the run; run it again with --redo")
    return case


def _equalizer_output(case: Case, loop: TurboLoop) -> Array:
    """[lane, data symbol]. A detector that gives only LLRs gives the symbols' means under those."""
    lanes, messages = loop.reception.lanes, loop.reception.messages
    if not messages:
        soft = Gaussian.empty(lanes, case.constellation.kind, case.layout.symbol_count)
        case.format.mapper.soft_modulate(loop.bits.extrinsic, soft)()
        return np.asarray(soft.mean.read())
    weighted, precision = (array.read() for array in messages[0])
    output = (weighted / np.maximum(precision, 1e-30)).reshape(lanes.width, -1, case.layout.streams)
    if loop.symbols:
        output = output[:, loop.symbols.originals]
    return np.asarray(output.reshape(lanes.width, -1))


def _trace(case: Case, replay: Replay) -> list[Array]:
    """The equalizer's output and the wrong bits, as [lane, iteration, ...], until lane 0 ends."""
    loop, info = replay.loop, replay.chain.transmitter.info.read()
    outputs, errors = [], []
    for iteration in range(loop.plan.iterations):
        loop.step(iteration)
        outputs.append(_equalizer_output(case, loop))
        errors.append((loop.ratios.posterior.read() < 1) != info)
        if loop.finished is not None and loop.finished[0]:
            break
    return [np.stack(outputs, axis=1), np.stack(errors, axis=1)]


def inspect_frame(record: Record, choice: Choice) -> FrameTrace:
    case_record, curve = _choose_curve(record, choice)
    point, number, remembered = _choose_frame(curve, choice)
    seed = remembered.seed if remembered else case_record.settings["seed"]
    case = _rebuild(case_record, curve.receiver, point, seed)
    replay = Replay(case, case.receivers[0], point)
    (outputs,), (errors,) = replay.run(np.array([number]), lambda: _trace(case, replay))
    if remembered and errors[-1].sum() != remembered.bit_errors:
        counts = f"{errors[-1].sum()} bit errors, where the run had {remembered.bit_errors}"
        warnings.warn(f"the frame now has {counts}; another CPU rounds differently", stacklevel=2)
    _, taps, noise = (array.read()[0] for array in replay.chain.medium.observation)
    if case.channel.varies:
        taps = taps[case.layout.preamble_samples :]
    name = curve_name(curve.receiver, curve.case)
    title = f"{name}, {axis_name(curve)} = {point:g} dB, frame {number}"
    if len(case_record.seeds) > 1:
        title += f", seed {seed}"
    return FrameTrace(
        title,
        taps / np.sqrt(noise[0]),
        case.constellation.points,
        replay.chain.transmitter.symbols.read()[0],
        outputs,
        bool(replay.loop.reception.messages),
        errors,
    )

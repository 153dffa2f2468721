"""The files of two libraries of underwater soundings: uwa-channels and Watermark."""

from dataclasses import replace

import numpy as np

from gmpsim.channels.recordings.axes import Order, spelt
from gmpsim.channels.recordings.recording import Request, finite_values
from gmpsim.channels.recordings.selection import complex_arrays
from gmpsim.channels.recordings.sounding import Sounding, Track, scalar, timed
from gmpsim.errors import InputError
from gmpsim.files import Variable
from gmpsim.files.nesting import dense

_UWA, _WATERMARK = "uwa-channels", "Watermark"
_NAMES = {
    _UWA: ("h_hat", "params.fs_time", "params.fs_delay"),
    _WATERMARK: ("h", "fs_t", "fs_tau"),
}
"""The response, and the rates of its time and delay axes."""
Named = dict[str, Variable]


def _by_name(variables: list[Variable]) -> Named:
    named = {variable.name.replace("/", "."): variable for variable in variables}
    for whole in complex_arrays(variables):
        if whole.name.replace("/", ".") == "h_hat.real+h_hat.imag":
            del named["h_hat.real"], named["h_hat.imag"]
            named["h_hat"] = replace(whole, name="h_hat")
    return named


def library(variables: list[Variable], request: Request) -> str | None:
    """Name the library whose layout the file has, unless the options ask for other data."""
    named = _by_name(variables)
    for name, keys in _NAMES.items():
        is_meant = request.variable in (None, keys[0]) and request.delay_variable is None
        if is_meant and all(key in named for key in keys):
            axes_differ = request.axes and "time" not in request.axes
            is_list = named[keys[0]].size == max(named[keys[0]].shape, default=1)
            return None if axes_differ or (is_list and not request.pulse) else name
    return None


def _track(sounding: Sounding, named: Named, time_first: bool) -> Track | None:
    key = next((key for key in ("phi_hat", "theta_hat") if key in named), None)
    if key is None:
        return None
    variable = named.pop(key)
    values = dense(variable.load())
    _, snapshots, _, rx, _ = sounding.gains.shape
    if not np.isfinite(values).all():
        raise InputError(f"{key} holds NaN or infinity")
    phases = values if time_first else values.T
    if rx == 1 and values.size == max(values.shape, default=1):
        phases = values.reshape(-1, 1)
    if phases.shape[1:] != (rx,) or len(phases) < 2 or phases.imag.any():
        raise InputError(f"{variable} must hold a row of real phases for each of {rx} receivers")
    phases = phases.real.astype(float)
    rate = sounding.delay_rate
    assert rate
    track_seconds = len(phases) / rate
    response_seconds = snapshots / sounding.time_rate
    if abs(track_seconds - response_seconds) > 2 / sounding.time_rate + 0.01 * response_seconds:
        sounding.warnings.append(
            f"{key} lasts {track_seconds:.4g} s at the rate of the delay axis, but the response "
            f"{response_seconds:.4g} s; they are taken to start together, and only what both cover "
            "is replayed"
        )
    if key == "theta_hat":
        return Track(key, np.unwrap(phases, axis=0), rate, None)
    if "params.fc" not in named:
        raise InputError("phi_hat needs the carrier, params.fc")
    if np.abs(np.diff(phases, axis=0)).max() > np.pi:
        sounding.warnings.append("phi_hat jumps by over π, and the delays with it; is it wrapped?")
    return Track(key, phases, rate, scalar(named.pop("params.fc")))


def _rate(variable: Variable, key: str, given: float | None, warnings: list[str]) -> float:
    stated = scalar(variable)
    if given and given != stated:
        warnings.append(f"{key}: {given:g} overrides the file's {variable.name}, {stated:g}")
    return given or stated


def underwater_sounding(name: str, variables: list[Variable], request: Request) -> Sounding:
    if request.pulse is None:
        raise InputError(
            f"it has the layout of {name}: give `symbol_rate`, as in 4 kHz, to replay it; or "
            "`variable` and `axes`, to take its snapshots as a set"
        )
    named = _by_name(variables)
    response, of_time, of_delay = map(named.pop, _NAMES[name])
    time_first = "/" in of_time.name  # plain HDF5 shows MATLAB's axes backwards
    usual: Order = ("time", "tap")
    if name == _UWA:
        usual = ("time", "rx", "tap") if time_first else ("tap", "rx", "time")
    axes = request.axes or usual
    warnings = list(response.warnings)
    if axes != usual:
        warnings.append(f"axes: {spelt(axes)} overrides {spelt(usual)}, the order of {name}")
    time_rate = _rate(of_time, "time_rate", request.time_rate, warnings)
    delay_rate = _rate(of_delay, "delay_rate", request.delay_rate, warnings)
    gains = timed(finite_values(response), axes)
    subject = f"{response} as {spelt(axes)} ({name})"
    sounding = Sounding(gains, time_rate, delay_rate, subject, [], warnings)
    rate, rolloff, _ = request.pulse
    if name == _UWA:
        sounding.track = _track(sounding, named, time_first)
        if rate > 0.505 * delay_rate:
            warnings.append(
                f"the sets of {name} are sounded at half of fs_delay, {delay_rate / 2:g} "
                "symbols/s; a higher `symbol_rate` reaches beyond the band that was measured"
            )
    else:
        sounding.remarks.append("Watermark's simulator joins snapshots by straight lines instead")
        if "meta.bandwidth" in named:
            band = scalar(named.pop("meta.bandwidth"))
            if rate * (1 + rolloff) > band:
                warnings.append(
                    f"the signal is {rate * (1 + rolloff):g} Hz wide, but only {band:g} Hz were "
                    "sounded (meta.bandwidth)"
                )
    key, unit = ("f_resamp", "") if name == _UWA else ("V0", " m/s")
    if key in named:
        value = scalar(named.pop(key), positive=False)
        sounding.remarks.append(
            f"the mean Doppler ({key} = {value:.9g}{unit}) counts as removed by the receiver"
        )
    sounding.unused = sorted(named.values(), key=lambda variable: -variable.size)
    return sounding

"""Results and curves as the tables that a notebook shows."""

from gmpsim.results.curves import Curve, Results
from gmpsim.results.labels import curve_name
from gmpsim.results.markup import html_table
from gmpsim.results.tables import axis_name, scientific


def _point(curve: Curve, point: int) -> list[str]:
    at = (point, -1)
    low, high = scientific(curve.ber_low[at]), scientific(curve.ber_high[at])
    doubt = curve.doubts[point]
    return [
        *(f"{curve.snr_db[point]:g}", f"{curve.frames[point]:,}", f"{curve.bit_errors[at]:,}"),
        scientific(curve.ber[at]),
        f"{low} to {high}" if curve.ber[at] else f"< {high}",
        scientific(curve.fer[at]),
        curve.stop_reason[point] + (f"; in doubt: {doubt}" if doubt else ""),
    ]


def curve_html(curve: Curve) -> str:
    heading = [f"{axis_name(curve)} (dB)", "frames", "bit errors", "BER", "95% interval", "FER"]
    name = f"{curve.scenario}: {curve_name(curve.receiver, curve.case)}"
    rows = [[*heading, "stop"], *(_point(curve, point) for point in range(len(curve.frames)))]
    return html_table(f"{name}, after iteration {curve._iterations}", rows)


def _summary(curve: Curve) -> list[str]:
    snr, seen = curve.snr_db, curve.ber[curve.ber[:, -1] > 0, -1]
    return [
        *(curve.receiver, curve.case, str(len(snr))),
        f"{axis_name(curve)} {snr[0]:g} to {snr[-1]:g} dB" if len(snr) else "",
        f"{int(curve.frames.sum()):,}",
        (scientific(seen.min()) if len(seen) else "") + ("; in doubt" if any(curve.doubts) else ""),
    ]


def results_html(results: Results) -> str:
    rows = [["receiver", "case", "points", "SNR", "frames", "lowest BER measured"]]
    rows += map(_summary, results.curves)
    if not any(curve.case for curve in results.curves):
        rows = [[row[0], *row[2:]] for row in rows]
    return html_table(results.name, rows)

"""Holding a curve against the dense link."""

import numpy as np

ROUNDING = {"double": 1e-6, "single": 1e-3}
"""The most that rounding may move an LLR near zero, or a mean information content.

Each is over a thousand times the precision's epsilon, for the iterations that amplify it. Double
has more room, as some equalizers subtract the inverses of variances as low as 1e-7. A noise level
that is 0.2 dB off moves the information content by about 0.01.
"""


def differences(curve, point, outcome, iterations=None):
    """What sets the curve's point of this index apart from the outcome of the same frames.

    With `iterations`, only so many are compared.
    """
    rounding = ROUNDING["double" if curve.settings["precision"] == "double" else "single"]
    marginal = np.sum(outcome.margins < rounding, axis=(0, 2))
    expected = {
        "bit_errors": (outcome.bit_errors.sum(axis=0), marginal),
        "frame_errors": (np.count_nonzero(outcome.bit_errors, axis=0), marginal),
        "info_content": (outcome.information.mean(axis=0), rounding),
    }
    if np.isfinite(outcome.tap_errors).all():
        mse = outcome.tap_errors.mean(axis=0)
        expected["mse"] = (mse, rounding * (mse + np.sqrt(mse)))
    return [
        f"{name} is {getattr(curve, name)[point]}, but {values} in the dense link"
        for name, (values, tolerance) in expected.items()
        if not (np.abs(getattr(curve, name)[point] - values) <= tolerance)[:iterations].all()
    ]

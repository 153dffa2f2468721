"""Other processors."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from conftest import MIMO, simulate

PROGRAM = """
import gmpsim, json, sys
from gmpsim.simd import native_width
curve = gmpsim.simulate(gmpsim.Scenario(**json.loads(sys.argv[1]))).curve()
print(json.dumps([native_width(32), curve.bit_errors.tolist()]))
"""


@pytest.mark.slow
def test_a_generic_cpu_gets_narrow_vectors_and_the_same_frames():
    """Without fused multiply-adds the last bits differ, so a marginal decision may too."""
    command = [sys.executable, "-c", PROGRAM, json.dumps(MIMO)]
    width, errors = json.loads(
        subprocess.check_output(command, env=os.environ | {"NUMBA_CPU_NAME": "generic"})
    )
    assert width == 4
    np.testing.assert_allclose(errors, simulate().curve().bit_errors, atol=2)

"""Kernels are built from numba's internals, which any of its minor releases may change."""

import os
import re
import warnings

import numba

from gmpsim.errors import GmpsimError

OLDEST, NEWEST = (0, 61), (0, 68)
"""As in pyproject.toml. Raise both there and here only after `make test-versions` has passed."""
_OVERRIDE = "GMPSIM_UNTESTED_NUMBA"


def require_tested(version: str) -> None:
    if OLDEST <= tuple(map(int, re.findall(r"\d+", version)[:2])) <= NEWEST:
        return
    oldest, newest = (".".join(map(str, limit)) for limit in (OLDEST, NEWEST))
    problem = f"gmpsim is tested with numba {oldest} to {newest}, and this is numba {version}"
    if os.environ.get(_OVERRIDE) != "1":
        mend = f'pip install "numba=={newest}.*", or set {_OVERRIDE}=1 to try it at your own risk'
        raise GmpsimError(f"{problem}: {mend}")
    warnings.warn(f"{problem}, so its results may be wrong", stacklevel=2)


require_tested(numba.__version__)

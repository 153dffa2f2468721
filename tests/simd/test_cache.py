"""The kernel cache, on a copy of the package in new processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import needs_posix

import gmpsim
from gmpsim.simd import cache
from gmpsim.simd.sources import kernel_digest

PROGRAM = """
from gmpsim.blocks import soft_modulate
from gmpsim.modem.mapping import _soft_modulate
print(soft_modulate([60.0], "bpsk").variance[0], len(_soft_modulate._dispatcher.overloads))
"""


@pytest.fixture
def run(tmp_path):
    shutil.copytree(Path(gmpsim.__file__).parent, tmp_path / "gmpsim")

    def variance_and_compilations(**changes):
        env = os.environ | {"GMPSIM_CACHE_DIR": str(tmp_path / "cache")} | changes
        text = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path, env=env)
        return tuple(map(float, text.split()))

    return variance_and_compilations


def test_cache_is_reused_but_never_stale_or_fatal(run, tmp_path):
    assert run() == (1e-7, 1)
    assert run() == (1e-7, 0)
    for entry in tmp_path.glob("cache/*/*"):
        entry.write_bytes(entry.read_bytes()[:-99])
    assert run() == (1e-7, 1)
    helper = tmp_path / "gmpsim/modem/weights.py"
    helper.write_text(helper.read_text().replace("FLOOR = 1e-7", "FLOOR = 1e-3"))
    assert run() == (1e-3, 1)


def test_unusable_cache_folders_are_passed_over(run, tmp_path):
    (tmp_path / "file").touch()
    blocked = str(tmp_path / "file" / "folder")
    assert run(GMPSIM_CACHE_DIR=blocked, XDG_CACHE_HOME=blocked, TMPDIR=str(tmp_path)) == (1e-7, 1)
    assert list(tmp_path.glob("gmpsim-*/*/*soft_modulate*"))


@needs_posix
def test_a_folder_that_anyone_may_rearrange_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setenv("GMPSIM_CACHE_DIR", str(tmp_path))
    assert cache.directory.__wrapped__().parent == tmp_path
    tmp_path.chmod(0o777)
    assert cache.directory.__wrapped__().parent != tmp_path


def test_a_kernels_digest_follows_the_arrays_that_it_encloses():
    def reading(table):
        return lambda out: out + table[0]

    same, again, other = (kernel_digest(reading(np.array([n])), ()) for n in (1, 1, 2))
    assert same == again != other

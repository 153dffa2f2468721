"""A numba that was never tested computes nothing."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import gmpsim
from gmpsim.simd.versions import NEWEST, OLDEST, require_tested

PROGRAM = "import numba; numba.__version__ = '0.99.0'; from gmpsim.cli import main; main()"


def test_pip_and_the_check_allow_the_same_versions():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    assert f"numba>=0.{OLDEST[1]},<0.{NEWEST[1] + 1}" in project["project"]["dependencies"]


@pytest.mark.parametrize("version", ["0.60.9", f"0.{NEWEST[1] + 1}.0rc1", "1.0", "0+unknown"])
def test_another_version_is_refused_unless_the_user_insists(version, monkeypatch):
    monkeypatch.delenv("GMPSIM_UNTESTED_NUMBA", raising=False)
    with pytest.raises(gmpsim.GmpsimError, match="pip install"):
        require_tested(version)
    monkeypatch.setenv("GMPSIM_UNTESTED_NUMBA", "1")
    with pytest.warns(UserWarning, match="may be wrong"):
        require_tested(version)


def test_the_command_line_says_so_in_one_line_and_still_shows_results(cli, monkeypatch):
    def command(*words):
        return subprocess.run(
            [sys.executable, "-c", PROGRAM, *words], capture_output=True, text=True
        )

    cli("run", "link.yaml", "-o", "a.h5")
    monkeypatch.delenv("GMPSIM_UNTESTED_NUMBA", raising=False)
    refused = command("run", "link.yaml")
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)
    assert "this is numba 0.99.0" in refused.stderr
    assert "lmmse-wp" in command("show", "a.h5").stdout

"""The Makefile, in a folder that stands for a fresh clone."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import SMALL, needs_posix

pytestmark = needs_posix

MAKEFILE = Path(__file__).parents[1] / "Makefile"


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("configs", "results", ".venv"):
        Path(folder).mkdir()
    for name in ("pyproject.toml", ".venv/installed", ".venv/installed-dev"):
        Path(name).touch()
        os.utime(name, (1000, 1000))
    Path("Makefile").write_bytes(MAKEFILE.read_bytes())
    command = ["make", "--no-print-directory", f"GMPSIM={sys.executable} -m gmpsim"]
    return lambda *words: subprocess.run([*command, *words], capture_output=True, text=True)


@pytest.mark.parametrize(("target", "name"), [("demo", "quickstart"), ("paper", "paper-a")])
def test_a_run_replaces_the_committed_figure_and_table(make, target, name):
    Path(f"configs/{name}.yaml").write_text(f"# Plot with: --title a; touch ran\n{SMALL}")
    for ending in ("csv", "png"):
        Path(f"results/{name}.{ending}").write_text("committed")
    assert make(target).returncode == 0
    assert "lmmse-wp" in Path(f"results/{name}.csv").read_text()
    assert Path(f"results/{name}.png").read_bytes().startswith(b"\x89PNG")
    assert not Path("ran").exists()


def test_no_file_name_changes_another_target(make):
    for name in ("quickstart", "paper-信道"):
        Path(f"configs/{name}.yaml").touch()
    targets = ("-n", "demo", "paper", "test", "lint", "docs", "install")
    before = make(*targets)
    names = ["test", "lint", "Makefile", "pyproject.toml", "a test", "paper-a.yaml b", "a\nlint"]
    names += [f"paper-a{sign}b" for sign in " \t!\"#$%&'()*:;<=>?[\\]^`{|}~"]
    for name in [*names, "paper-$(shell touch ran)", "paper-`true`"]:
        Path(f"configs/{name}.yaml").touch()
    after = make(*targets)
    assert (after.returncode, after.stdout, after.stderr) == (0, before.stdout, "")
    assert "run configs/paper-信道.yaml" in after.stdout
    assert "run configs/test.yaml" in make("-n", "results/test.png").stdout
    assert "`gmpsim run` takes any name" in make("paper-a;b").stderr
    assert not Path("ran").exists()


def test_an_old_python_is_named(make):
    Path("old.py").write_text("import sys; sys.version_info = (3, 9, 2); exec(sys.argv[2])")
    result = make("install", "VENV=new", f"PYTHON={sys.executable} old.py")
    assert result.returncode
    assert "needs Python 3.11 or newer, not 3.9" in result.stderr

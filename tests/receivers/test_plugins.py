"""Users' own receivers."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import simulate

import gmpsim


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"modulation": "bpsk", "ebn0_db": 0},
        {"channel": {"type": "rayleigh", "taps": 2, "doppler": 0.01}},
    ],
)
def test_the_public_equalizer_as_a_plugin_equals_lmmse_wp(changes):
    own, builtin = simulate(
        receivers=["gmpsim.blocks:equalize", "lmmse-wp"], precision="double", **changes
    ).curves
    assert builtin.bit_errors.all()
    assert (own.bit_errors == builtin.bit_errors).all()
    np.testing.assert_allclose(own.info_content, builtin.info_content)


def test_the_example_learns_from_feedback_and_its_results_need_no_import(cli):
    cli("init", "plugin")
    cli("run", "plugin.yaml", "-o", "a.h5", "--set", "ebn0_db=2")
    own, paper = gmpsim.load_results("a.h5").curves
    assert paper.ber[0, -1] < own.ber[0, -1] < own.ber[0, 0] / 5
    Path("my_equalizer.py").write_text("raise SystemExit('imported')")
    for command in ("plot", "show"):
        subprocess.run(
            [sys.executable, "-m", "gmpsim", command, "a.h5"], check=True, capture_output=True
        )


def test_options_arrive_typed_and_an_edit_is_not_resumed(cli):
    text = (
        "def f(*given, gain, on):\n    assert (gain, on) == (0.5, True)\n    return given[3], 1.0\n"
    )
    Path("typed_options.py").write_text(text)
    flags = ("--set", "receivers={type: 'typed_options:f', options: {gain: 1/2, on: true}}")
    cli("run", "link.yaml", *flags)
    Path("typed_options.py").write_text(text.replace("1.0", "2.0"))
    assert "differs in content" in cli("run", "link.yaml", *flags, status=2).stderr


@pytest.mark.parametrize(
    ("name", "body", "status", "message"),
    [
        ("unnamed", "def g(*given): pass", 2, "has no attribute 'f'"),
        ("unparsable", "def f(:", 2, "SyntaxError"),
        ("narrow", "def f(a, b): pass", 2, "too many positional"),
        ("raising", "def f(*given):\n    return 1 / 0", 1, "raising.py, line 2"),
        ("misshapen", "def f(*given): return given[1], 1.0", 1, "(mean, variance), each"),
        ("negative", "def f(*given): return given[3], -1.0", 1, "variances above 0"),
    ],
)
def test_a_faulty_plugin_gets_one_line(cli, name, body, status, message):
    Path(f"{name}.py").write_text(body)
    (line,) = cli(
        "run", "link.yaml", "-q", "--set", f"receivers={name}:f", status=status
    ).stderr.splitlines()
    assert message in line


def test_code_that_is_loaded_by_its_path_gets_a_warning(cli):
    Path("gains.py").write_text("GAIN = 1.0")
    loading = "import runpy\nGAIN = runpy.run_path('gains.py')['GAIN']\n"
    Path("by_path.py").write_text(f"{loading}def f(*given): return given[3], GAIN")
    assert "by its path" in cli("check", "link.yaml", "--set", "receivers=by_path:f").stderr

"""The commands, as a user meets them."""

import subprocess
import sys
from pathlib import Path

import pytest
from conftest import SMALL, exported

import gmpsim

COLUMNS = """scenario receiver ebn0_db esn0_db iteration frames bits bit_errors frame_errors ber
ber_low ber_high fer fer_low fer_high info_content stop_reason"""


def test_run_explains_the_link_and_prints_a_row_for_each_point(cli):
    result = cli("run", "link.yaml")
    for fact in (
        "200 information, 404 coded and 4 padding",
        "nominal 1/2",
        "exact 0.4902",
        "Es/N0 = 1/N0",
        "mean energy 1",
    ):
        assert fact in result.stdout
    assert result.stdout.count("frame_errors\n") == 4
    assert max(map(len, result.stdout.splitlines())) <= 80
    assert "results/link.h5" in result.stderr


def test_export_has_a_row_for_each_receiver_point_and_iteration(cli):
    assert cli("run", "link.yaml", "--quiet", "-o", "out.h5").output == ""
    rows = exported(cli, "out.h5")
    assert list(rows[0])[:17] == COLUMNS.split()
    assert [row["iteration"] for row in rows] == ["1", "2", "3"] * 4
    for row in rows:
        assert float(row["ber"]) == pytest.approx(int(row["bit_errors"]) / int(row["bits"]))
        assert float(row["ber_low"]) < float(row["ber"]) < float(row["ber_high"])
        assert float(row["esn0_db"]) - float(row["ebn0_db"]) == pytest.approx(3.0103, abs=1e-4)


def test_show_gives_the_scenario_the_run_and_the_gap(cli):
    cli("run", "link.yaml", "--set", "seed=5")
    text = cli("show", "results/link.h5", "--ber", "1e-2").stdout
    paper, bound = gmpsim.load_results("results/link.h5").curves
    assert all(line in text for line in SMALL.splitlines())
    assert "--set seed=5" in text.replace("\n" + " " * 27, " ")
    assert paper.gap_to(bound, 1e-2).describe("+") in text
    assert 2 < bound.snr_at(1e-2) < paper.snr_at(1e-2) < 6


def test_check_simulates_nothing(cli):
    text = cli("check", "link.yaml").stdout
    assert "0.31548" in text  # N0 at 2 dB
    assert "MB" in text
    assert not Path("results").exists()


def test_every_example_is_valid_where_init_puts_it(cli):
    names = [line.split()[0] for line in cli("init").stdout.splitlines() if line[0] != " "]
    assert names[0] == "quickstart"
    for name in names:
        cli("init", name)
        assert name in cli("check", f"{name}.yaml").stdout


def test_init_overwrites_nothing(cli):
    Path("quickstart.yaml").write_text("mine")
    assert "exists" in cli("init", "quickstart", status=2).stderr
    assert Path("quickstart.yaml").read_text() == "mine"
    assert 'did you mean "quickstart"' in cli("init", "quikstart", status=2).stderr


def test_a_mistake_gets_one_line_and_no_file(cli):
    Path("link.yaml").write_text(SMALL.replace("[7, 5]", "[139, 5]"))
    expected = (
        "link.yaml, line 2: code.generators: 139 is not octal (digits 0 to 7), as in [133, 171]"
    )
    assert cli("run", "link.yaml", status=2).output == f"Error: {expected}\n"
    assert not Path("results").exists()


def test_version(cli):
    assert cli("--version").stdout == f"gmpsim {gmpsim.__version__}\n"


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [("--help", "numpy"), *((f"{name} out.h5", "numba") for name in ("plot", "show", "export"))],
)
def test_light_commands_stay_light(cli, arguments, unwanted):
    cli("run", "link.yaml", "-o", "out.h5")
    command = [sys.executable, "-X", "importtime", "-m", "gmpsim", *arguments.split()]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert " click" in imports
    assert f" {unwanted}\n" not in imports


def test_a_probable_mistake_is_warned_of_by_check_run_and_show(cli):
    Path("link.yaml").write_text(SMALL.replace("[7, 5]", "[6, 5]"))
    assert "catastrophic" in cli("check", "link.yaml").stderr
    assert "catastrophic" in cli("run", "link.yaml", "--quiet").stderr
    assert "catastrophic" in cli("show", "results/link.h5").stdout


def test_check_counts_the_memory_of_numpys_arrays_too(cli):
    def megabytes(*changes):
        text = cli(
            "check", "link.yaml", "--set=info_bits=1000", "--set=receivers=lmmse-wp", *changes
        )
        assert "a frame on one core" in text.stdout
        return float(text.stdout.split("memory")[1].split()[0])

    assert megabytes("--set=receivers.form=block") > megabytes() + 2 * 502**2 * 16 * 2 / 2**20

"""Gaps between the cases of a sweep, and the figure's labels in their table."""

import re
from pathlib import Path

import pytest

import gmpsim

LINK = """\
info_bits: 1000
code: none
channel: awgn
iterations: 1
receivers: [lmmse-wp, mfb]
esn0_db: 0:1:10
stop: {frames: 400}
sweep: {modulation: [bpsk, qpsk], precision: [single, double]}
plot: {labels: {mfb: $M_b$ & co, modulation=bpsk: 2 points}}
"""


@pytest.fixture
def table(cli):
    Path("link.yaml").write_text(LINK)
    cli("run", "link.yaml", "-o", "a.h5")

    def rows(versus, markup="markdown"):
        words = ["show", "a.h5", "--ber", 1e-2, "--versus", versus, "--format", markup]
        return cli(*words).stdout.splitlines()

    return rows


def test_qpsk_needs_twice_the_symbol_energy_of_bpsk(table):
    gaps = [row.split("|")[-2].strip() for row in table("modulation=BPSK")[2:]]
    assert gaps[:4] == [""] * 4
    for gap in gaps[4:]:
        _, low, high = map(float, re.findall(r"[\d.]+", gap))
        assert 2.7 < low < 3.0103 < high < 3.3
    both = [row.split("|")[-2].strip() for row in table("mfb, modulation=bpsk")[2:]]
    assert [bool(gap) for gap in both] == [True, False] * 2 + [True] * 4
    results = gmpsim.load_results("a.h5")
    curve = results.curve("lmmse-wp", {"modulation": "qpsk", "precision": "double"})
    other = results.curve("mfb", {"modulation": "bpsk", "precision": "double"})
    assert both[6] == curve.gap_to(other, 1e-2).describe("+")


def test_a_table_has_the_labels_of_the_figure(table):
    text = "\n".join(table("mfb", "latex"))
    assert r"gap to $M_b$ \& co" in text
    assert r"2 points, precision=single & $M_b$ \& co &" in text


def test_a_wrong_name_is_refused(table, cli):
    for name, text in {
        "modulation=bspk": "did you mean",
        "mfb, lmmse-wp": "two receivers",
        "modulation=bpsk, modulation=qpsk": "0 cases match",
    }.items():
        assert text in cli("show", "a.h5", "--versus", name, status=2).stderr

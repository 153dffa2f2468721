"""An early iteration is a fair baseline, or whatever shows it says that it is not."""

from pathlib import Path

import pytest
from conftest import scenario

import gmpsim
from gmpsim.codes import CODES
from gmpsim.codes.iterative import Iterative
from gmpsim.options.budget import shortfall
from gmpsim.results.baseline import shortfall_of
from gmpsim.scenario import summarize, variants

LINK = """\
code: {type: nr-ldpc, k: 48, n: 96}
modulation: qpsk
channel: awgn
iterations: 10
receivers: [lmmse-wp, zf]
ebn0_db: [0, 1, 3]
stop: {frames: 64}
"""
ITERATIVE = [name for name, member in CODES.members.items() if issubclass(member, Iterative)]
EXAMPLES = {"wifi-ldpc": {"n": 648, "rate": "1/2"}, "ldpc": {"length": 96}}


def flat(text):
    return " ".join(text.split())


@pytest.fixture
def run(cli):
    Path("link.yaml").write_text(LINK)
    return lambda *flags: cli("run", "link.yaml", "-o", "a.h5", "--workers", 1, *flags).output


@pytest.mark.parametrize("name", ITERATIVE)
@pytest.mark.parametrize("changes", [{}, {"restart": True}, {"iterations": 3}], ids=str)
@pytest.mark.parametrize("turbo_iterations", [1, 2, 7, 30])
def test_the_shortfall_is_that_of_the_decoder_that_runs(name, changes, turbo_iterations):
    code = CODES.make(CODES.example(name) | EXAMPLES.get(name, {}) | changes)
    first, alone = code.in_loop(turbo_iterations).iterations, code.in_loop(1).iterations
    expected = (first, alone) if first < alone else None
    assert shortfall(code.resolved(), turbo_iterations, 1) == expected


def test_kept_messages_add_up_and_the_last_iteration_lacks_nothing():
    code = CODES.make(CODES.example("nr-ldpc")).resolved()
    assert [shortfall(code, 20, n) for n in (2, 9, 10)] == [(10, 50), (45, 50), None]
    assert [shortfall(code | {"restart": True}, 20, n) for n in (19, 20)] == [(5, 50), None]


@pytest.mark.parametrize("flags", [(), ("--set", "code.iterations=5")], ids=["shared", "given"])
def test_iteration_1_equals_a_receiver_that_does_not_iterate_or_is_marked(run, flags):
    """On AWGN with QPSK, zf and lmmse-wp are one detector."""
    header = flat(run(*flags))
    iterating, once = gmpsim.load_results("a.h5").curves
    is_fair = (iterating.bit_errors[:, 0] == once.bit_errors[:, 0]).all()
    assert is_fair == bool(flags)
    assert is_fair != ("no fair baseline" in header)
    assert is_fair != bool(shortfall_of(iterating, 1))
    assert not shortfall_of(once, 1)


def test_the_header_is_silent_if_no_decoder_shares_a_budget():
    code = {"type": "nr-ldpc", "k": 200, "n": 400}
    own = {"type": "ep", "decoder": "gmpsim.blocks:decode"}
    own["decoder"] = {"type": own["decoder"], "options": {"code": code}}
    for changes in ({"iterations": 1}, {"receivers": ["zf", own]}):
        assert "baseline" not in summarize(variants(scenario(code=code, **changes))[0].case)


def test_tables_say_so_in_every_format_even_for_an_old_file(cli, run, monkeypatch):
    monkeypatch.setattr("gmpsim.scenario.summary._baseline", lambda case: {})
    assert "baseline" not in run()
    assert "iteration 1 has only 5 of 50" in flat(cli("show", "a.h5").stdout)
    for markup, count in (("text", 2), ("markdown", 1), ("latex", 1)):
        show = ("show", "a.h5", "--format", markup, "--versus", "zf")
        early = flat(cli(*show, "--iteration", 2).stdout)
        assert early.count("the decoder of lmmse-wp has had only 10 of 50") == count
        assert "iterations: 1`" in early or r"\texttt{iterations: 1}" in early
        assert "has had only" not in flat(cli(*show).stdout)
    assert "only 5 of 50" in flat(cli("export", "a.h5").stderr)


def test_a_gap_says_so_of_a_reference_in_another_case(cli, run):
    codes = "{type: ldpc, length: 96}, {type: nr-ldpc, k: 48, n: 96}"
    Path("link.yaml").write_text(LINK + f"sweep: {{code: [{codes}]}}\n")
    run("--set", "receivers=lmmse-wp")
    shared = gmpsim.load_results("a.h5").curves[1].case
    text = flat(cli("show", "a.h5", "--iteration", 1, "--versus", shared).stdout)
    assert text.count("has had only 5 of 50") == 3  # both tables of that case, and the other's gaps


def legend(figure):
    found = figure.axes[-1].get_legend() or figure.legends[0]
    return [flat(text.get_text()) for text in (found.get_title(), *found.get_texts())]


@pytest.mark.filterwarnings("ignore:.*add points or frames")
def test_legends_say_so(run):
    Path("link.yaml").write_text(LINK + "sweep: {seed: [1, 2]}\n")
    run()
    results = gmpsim.load_results("a.h5")
    texts = legend(gmpsim.plot(results, "a.tex", iterations=[1, 10], labels={"it. 1": "once"}))
    assert sum("lmmse-wp" in text and "once, 5 of 50" in text for text in texts) == 2
    assert sum("of 50" in text for text in texts) == 2
    assert "baseline" in Path("a.tex").read_text()
    for options in (
        {"kind": "iterations"},
        {"kind": "fer", "iterations": [3]},
        {"kind": "cost", "points": [1]},
        {"kind": "required", "iterations": [1], "ber": 0.05},
    ):
        assert (
            "a fair baseline is a run with iterations: 1"
            in legend(gmpsim.plot(results, **options))[-1]
        )
    assert "baseline" not in str(legend(gmpsim.plot(results)))

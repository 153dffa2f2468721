"""The `plot:` section, sizes for print, required SNRs, pgfplots, and tables."""

import dataclasses
import inspect
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from conftest import SMALL, counts, scenario, simulate

import gmpsim
from gmpsim import blocks

AWKWARD = r"a_b & 5% #1 {$} <i>|\ α"


@pytest.fixture(scope="module")
def swept():
    receivers = ["lmmse-wp", {"type": "mfb", "name": AWKWARD}]
    return simulate(receivers=receivers, ebn0_db=[-4, 2, 8], sweep={"info_bits": [200, 100]})


def legend(figure):
    box = figure.axes[0].get_legend() or figure.legends[0]
    return {t.get_text(): h for t, h in zip(box.texts, box.legend_handles, strict=True)}


def test_labels_order_and_colours_go_by_parts_of_names(swept):
    labels = {"LMMSE_WP": "L", AWKWARD: "M", "info_bits=100": "$K = 100$"}
    figure = gmpsim.plot(
        swept,
        labels=labels | {"lmmse-wp, info bits = 200": "ours"},
        order=["info_bits=100", AWKWARD],
        colours={"lmmse-wp, info_bits=100": "red", "lmmse-wp": "blue"},
        xlim=(0, None),
        ylim=(1e-3, 0.5),
    )
    entries = legend(figure)
    assert list(entries)[:4] == ["M, $K = 100$", "L, $K = 100$", "M, info bits = 200", "ours"]
    assert [entries[name].get_color() for name in ("L, $K = 100$", "ours")] == ["red", "blue"]
    assert (figure.axes[0].get_xlim()[0], figure.axes[0].get_ylim()) == (0, (1e-3, 0.5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": {"lmse-wp": "x"}}, 'did you mean "lmmse-wp"'),
        ({"labels": {"lmmse-wp": r"$\nosuch$"}}, "labels: cannot set"),
        ({"xlabel": "$x"}, "no partner"),
        ({"colours": {"lmmse-wp": "blu"}}, "not a colour"),
        ({"ylim": (0, 1)}, "logarithmic"),
        ({"xlim": (3, 1)}, "lower limit comes first"),
        ({"size": "3.5"}, "not column, page"),
        ({"size": "1.5 x 1.5 in"}, "does not fit"),
        ({"ber": 0.01}, "go with the kind required"),
        ({"kind": "required", "against": "taps"}, "unknown swept key"),
        ({"kind": "required", "ber": 1e-9}, "no curve has points"),
    ],
)
def test_mistakes_are_named(swept, options, message):
    with pytest.raises(gmpsim.InputError, match=message):
        gmpsim.plot(swept, **options)


def test_the_section_cannot_be_swept():
    with pytest.raises(gmpsim.InputError, match="cannot be swept"):
        scenario(sweep={"plot.title": ["a", "b"]})


def test_the_section_applies_and_keywords_win():
    results = simulate(plot={"kind": "fer", "ylim": "0.1:1", "labels": {"lmmse-wp": "L"}})
    figure = gmpsim.plot(results)
    assert (figure.axes[0].get_ylabel(), list(legend(figure))) == ("Frame error rate", ["L"])
    with pytest.warns(UserWarning, match="without its ylim"):
        figure = gmpsim.plot(results, kind="ber", labels={"lmmse-wp": "K"})
    assert (figure.axes[0].get_ylabel(), list(legend(figure))) == ("Bit error rate", ["K"])
    assert list(legend(gmpsim.plot(results, plain=True))) == ["lmmse-wp"]


def test_the_section_bears_fewer_receivers_and_is_named_in_errors():
    results = simulate(receivers=["lmmse-wp", "mfb"], plot={"iterations": "1, 2, mfb=9"})
    assert list(legend(gmpsim.plot(results, receivers="lmmse-wp"))) == ["it. 1", "it. 2"]
    with pytest.raises(gmpsim.InputError, match=r"no iteration.*--plain"):
        gmpsim.plot(results)


@pytest.mark.slow
def test_an_edited_section_resumes_merges_and_is_stored(cli):
    Path("link.yaml").write_text(SMALL + "sweep: {info_bits: [100, 200]}")
    cli("run", "link.yaml", "-o", "a.h5")
    before = counts(gmpsim.load_results("a.h5"))
    shutil.copy("a.h5", "old.h5")
    Path("link.yaml").write_text(SMALL + "sweep: {info_bits: [200]}\nplot: {kind: fer}")
    cli("run", "link.yaml", "-o", "a.h5")
    cli("run", "link.yaml", "-o", "fresh.h5")
    cli("merge", "old.h5", "fresh.h5", "-o", "b.h5")
    for name in "ab":
        assert counts(gmpsim.load_results(f"{name}.h5")) == before
        cli("plot", f"{name}.h5", "--label", "info_bits=100: $K = 100$", "--color", "mfb=red")
    keys = {"labels": {"info_bits=100": "$K = 100$"}, "colours": {"mfb": "red"}}
    gmpsim.plot("old.h5", "c.png", kind="fer", **keys)
    assert len({Path(name).read_bytes() for name in ("a-fer.png", "b-fer.png", "c.png")}) == 1


@pytest.mark.slow
@pytest.mark.parametrize(("size", "width"), [("column", 3.5), ("page", 7.16), ("127x100 mm", 5)])
def test_the_page_has_the_width_and_holds_the_legend(swept, tmp_path, size, width):
    figure = gmpsim.plot(swept, tmp_path / "a.pdf", kind="iterations", size=size)
    box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "a.pdf").read_bytes())
    assert float(box[1]) == pytest.approx(72 * width)
    figure.draw_without_rendering()
    (box,) = figure.legends
    assert 0 <= box.get_window_extent().x0 < box.get_window_extent().x1 <= figure.bbox.x1
    assert box.texts[0].get_fontsize() == 8


def test_no_bound_rises_and_no_band_swamps():
    results = simulate(ebn0_db=[0, 2, 30], iterations=1)
    ber, high = np.array([[0.1], [1e-4], [0]]), np.array([[0.2], [0.1], [0.05]])
    results.curves = (
        dataclasses.replace(results.curve(), ber=ber, ber_low=ber / 2, ber_high=high),
    )
    axes = (figure := gmpsim.plot(results)).axes[0]
    (mark,) = (line for line in axes.lines if list(line.get_xdata()) == [30])
    height = mark.get_transform().transform(mark.get_xydata())[0, 1]
    assert axes.bbox.y0 < height < axes.transData.transform((30, 1e-4))[1]
    assert list(legend(figure))[-1] == "no errors"
    band = axes.collections[0].get_paths()[0].vertices
    assert band[band[:, 0] == 2, 1].max() == pytest.approx(5e-4)
    assert axes.collections[2].get_segments()[0][1, 1] == 0.1


@pytest.mark.filterwarnings("ignore:the interval lacks")
def test_required_snrs_are_the_crossings(swept):
    axes = gmpsim.plot(swept, kind="required", ber=0.15).axes[0]
    snrs = [swept.curve("lmmse-wp", {"info_bits": n}).crossing(0.15) for n in (100, 200)]
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[100, snrs[0][0]], [200, snrs[1][0]]])
    np.testing.assert_allclose(axes.collections[0].get_segments()[1][:, 1], snrs[1][1:])


@pytest.mark.slow
def test_required_snrs_by_category_name_what_is_missing():
    pilots = {"type": "pilots", "length": 12, "every": 128}
    sweep = {"csi": ["perfect", pilots], "info_bits": [100, 200]}
    results = simulate(ebn0_db=[-4, 2, 6], sweep=sweep)
    figure = gmpsim.plot(results, kind="required", ber=0.15, labels={"csi=perfect": "known"})
    ticks = [label.get_text() for label in figure.axes[0].get_xticklabels()]
    assert (ticks[0], ticks[1][:6]) == ("known", "pilots")
    assert list(legend(figure)) == ["info bits = 100", "info bits = 200"]
    ber = 1.01 * min(curve.ber[-1, -1] for curve in results.curves)
    with pytest.warns(UserWarning, match="no SNR is drawn.*csi=pilots|lacks a limit") as said:
        gmpsim.plot(results, kind="required", ber=ber)
    assert "no SNR is drawn" in str(said[0].message)


def test_pgfplots_holds_the_points_and_escapes_names(swept, tmp_path):
    gmpsim.plot(swept, tmp_path / "a.tex", labels={"info_bits=100": "$K_b = 100$"})
    code = (tmp_path / "a.tex").read_text()
    assert f"(2, {swept.curves[0].ber[1, -1]:.6g})" in code
    assert r"\addlegendentry{lmmse-wp, $K_b = 100$}" in code
    assert r"a\_b \& 5\% \#1 \{\$\} \textless{}i" in code


@pytest.fixture
def latex():
    """Without pdflatex and pgfplots a test is skipped, but under .ci/run it fails."""
    if not (shutil.which("pdflatex") and shutil.which("kpsewhich")):
        missing = "pdflatex"
    elif not subprocess.run(["kpsewhich", "pgfplots.sty"], capture_output=True).stdout:
        missing = "pgfplots"
    else:
        return
    if os.environ.get("GMPSIM_TESTS_REQUIRE_LATEX"):
        pytest.fail(f"{missing} is not installed, and GMPSIM_TESTS_REQUIRE_LATEX is set")
    pytest.skip(f"needs {missing}")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the interval lacks")
def test_latex_compiles_within_a_column(latex, swept, cli):
    kinds = {"ber": {"theory": "union"}, "required": {"ber": 0.15}, "cost": {"points": [2]}}
    for kind, keys in kinds.items():
        gmpsim.plot(swept, f"{kind}.tex", kind=kind, size="column", **keys)
    gmpsim.simulate(scenario(receivers=[{"type": "mfb", "name": AWKWARD}]), "a.h5")
    Path("table.tex").write_text(cli("show", "a.h5", "--format", "latex").stdout, "utf-8")
    body = "".join(rf"\noindent\input{{{name}}}\par" for name in kinds) + r"\tiny\input{table}"
    head = r"\documentclass[twocolumn]{article}\usepackage{pgfplots}\pgfplotsset{compat=1.16}"
    head += r"\setlength{\textwidth}{7.16in}\setlength{\columnsep}{0.16in}"
    Path("page.tex").write_text(rf"{head}\begin{{document}}{body}\end{{document}}")
    run = subprocess.run(["pdflatex", "-interaction=nonstopmode", "page"], capture_output=True)
    assert run.returncode == 0, run.stdout.decode()[-2000:]
    assert rb"Overfull \hbox" not in run.stdout


def test_show_prints_just_the_table(cli):
    receivers = [{"type": "lmmse-wp", "name": "a|b_c"}, "mfb"]
    curve, bound = gmpsim.simulate(scenario(receivers=receivers, ebn0_db=[-4, 2, 8]), "a.h5").curves
    lines = cli("show", "a.h5", "--ber", 0.05, "--format", "markdown").stdout.splitlines()
    cells = f"{curve.crossing(0.05).describe()} | {curve.gap_to(bound, 0.05).describe('+')}"
    assert (len(lines), lines[2]) == (4, rf"| a\|b\_c | {cells} |")
    table = cli("show", "a.h5", "--ber", 0.05, "--format", "latex").stdout
    assert table.startswith(r"\begin{tabular}{lrr}")
    assert r"a\textbar{}b\_c & " in table


def test_notebooks_get_tables_and_short_signatures(swept):
    for shown, rows in ((swept, 5), (swept.curves[1], 4)):
        html = shown._repr_html_()
        assert (html.count("<tr>"), "<i>" in html, "&lt;i&gt;" in html) == (rows, False, True)
    assert repr(swept.curves[0]) == '<Curve "lmmse-wp (info_bits=200)": 3 points>'
    public = [getattr(module, name) for module in (gmpsim, blocks) for name in module.__all__]
    for value in public:
        if callable(value) and value not in (gmpsim.GmpsimError, gmpsim.InputError):
            assert "numpy." not in str(inspect.signature(value))

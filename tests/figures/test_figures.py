"""What figures show."""

from pathlib import Path

import numpy as np
import pytest
from conftest import simulate

import gmpsim


@pytest.fixture(scope="module")
def results():
    return simulate(receivers=["lmmse-wp", "mfb"], ebn0_db=[0, 4, 30], stop={"frames": 100})


def labels(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().texts]


def test_no_errors_is_drawn_as_a_bound(results):
    curve, figure = results.curve("mfb"), gmpsim.plot(results, kind="fer", receivers=["MFB"])
    line, bound = figure.axes[0].lines[:2]
    assert figure.axes[0].get_yscale() == "log"
    np.testing.assert_equal(line.get_ydata(), [*curve.fer[:2, -1], np.nan])
    np.testing.assert_allclose(bound.get_xydata(), [[30, 0.0362]], atol=5e-5)
    assert labels(figure) == ["mfb", "no errors: upper bound"]


def test_lines_differ_without_colour(results):
    lines = [
        line
        for line in gmpsim.plot(results, kind="iterations").axes[0].lines
        if "it." in line.get_label()
    ]
    assert len({line.get_marker() for line in lines}) == len(lines) == 6


def test_iterations_can_be_chosen_for_each_receiver(results):
    figure = gmpsim.plot(results, iterations=[1, 2, "mfb=best"])
    assert labels(figure)[:3] == ["lmmse-wp, it. 1", "lmmse-wp, it. 2", "mfb, best of 3"]
    assert (
        figure.axes[0].lines[4].get_ydata()[:2] == results.curve("mfb").ber.min(axis=1)[:2]
    ).all()


def test_curves_are_labelled_by_what_differs():
    swept = gmpsim.plot(simulate(sweep={"info_bits": [100, 200]}))
    overlaid = gmpsim.plot([simulate(info_bits=100), simulate()])
    assert labels(swept) == labels(overlaid) == ["info bits = 100", "info bits = 200"]
    assert swept.axes[0].get_legend().get_title().get_text() == "lmmse-wp, it. 3"


def test_convergence_shows_the_information_content(results):
    (line,) = (
        gmpsim.plot(results, kind="convergence", receivers=["lmmse-wp"], points=[4]).axes[0].lines
    )
    assert (line.get_ydata() == results.curve("lmmse-wp").info_content[1]).all()


def test_formats_and_mistakes(cli):
    cli("run", "link.yaml", "-o", "a.h5")
    for name, start in {"a.png": b"\x89PNG", "a.PDF": b"%PDF", "new/a.svg": b"<?xml"}.items():
        cli("plot", "a.h5", "-o", name)
        assert Path(name).read_bytes().startswith(start)
    for flags, message in {
        "-o a.h5": ".png, .pdf or .svg",
        "--receiver mbf": "unknown receiver",
        "--iteration 9": "use 1 to 3",
        "--iteration mbf=1": "unknown receiver",
        "--kind exit": "no EXIT chart",
    }.items():
        assert message in cli("plot", "a.h5", *flags.split(), status=2).stderr

"""Names and comments stay as they were typed, from the scenario to the figure."""

from pathlib import Path

import pytest
from conftest import SMALL, counts, simulate
from matplotlib import font_manager

import gmpsim
from gmpsim.scenario.yaml_tree import read_tree

NAMES = ["信道：高，［低］", "a\xa0b\u3000c", "می\u200cخواهم", "a: (1, 2), b # c", "a\tb: 1 : 2"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("quotes", ['""', "''", "“”", "‘’"])
@pytest.mark.parametrize("colon", [": ", "：", ":\xa0"])
def test_quoted_text_stays_while_pasted_punctuation_is_mended(name, quotes, colon):
    typed = quotes[0] + name + quotes[1]
    text = f"# it's: 'odd\nname{colon}{typed} # 'x'\nlist{colon}［1，{typed}］\nb:\n– {typed}\n"
    assert read_tree(text)[0] == {"name": name, "list": ["1", name], "b": [name]}


def test_quotes_inside_quotes_stay():
    text = "a: \"the “best” \\\"： one\"\nb: 'it''s ‘x’ ：'\nc: it's\nd:\xa0Bob's"
    expected = {"a": 'the “best” "： one', "b": "it's ‘x’ ：", "c": "it's", "d": "Bob's"}
    assert read_tree(text)[0] == expected


def test_pasted_numbers_and_keywords_are_understood_in_quotes_too(tmp_path):
    pasted = SMALL.replace("[2, 6]", '"2：4：6"').replace("16qam", '"16qam\u200b"')
    pasted = pasted.replace("200", '"200\u200b"').replace("[7, 5]", '"7，5"')
    for name, text in (("a", SMALL), ("b", pasted)):
        (tmp_path / name).write_text(text, "utf-8")
    plain, odd = (gmpsim.simulate(tmp_path / name) for name in "ab")
    assert counts(plain) == counts(odd)


def run_with_comment(cli, comment):
    Path("link.yaml").write_text(f"# Plot with: {comment}\n{SMALL}")
    cli("run", "link.yaml", "-o", "a.h5")


def test_the_comment_draws_what_the_same_options_draw(cli):
    run_with_comment(cli, '--kind fer --iteration 1,2 --title "$5 at $E_b$ #1"; echo ran')
    result = cli("plot", "a.h5", "--from-scenario", "--iteration", 3)
    assert '"; echo ran" is not an option' in result.stderr
    cli("plot", "a.h5", "-o", "b.png", "--kind=fer", "--iteration=3", "--title=$5 at $E_b$ #1")
    assert Path("a-fer.png").read_bytes() == Path("b.png").read_bytes()


@pytest.mark.parametrize("comment", ["-o b.png", "--output=b.png", "--title 'a", "--kind x"])
def test_a_bad_comment_gives_one_line_and_no_figure(cli, comment):
    run_with_comment(cli, comment)
    (line,) = cli("plot", "a.h5", "--from-scenario", status=2).stderr.splitlines()
    assert "Plot with" in line
    assert not list(Path().glob("*.png"))


def test_a_missing_font_gives_one_line(cli, monkeypatch):
    bundled = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", bundled)
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    cli("run", "link.yaml", "-o", "a.h5", "--set", 'name="信道：高"')
    warning, _ = cli("plot", "a.h5").stderr.splitlines()
    assert warning.startswith('Warning: no font has "信道：高"')


@pytest.mark.filterwarnings(
    "error", "ignore:.*deprecated:DeprecationWarning:(matplotlib|pyparsing)"
)
def test_another_font_supplies_what_the_usual_one_lacks(tmp_path):
    figure = gmpsim.plot(simulate(), title="\N{SCRIPT SMALL G}\N{MATHEMATICAL BOLD CAPITAL A}")
    figure.savefig(tmp_path / "a.png")
    assert len(figure.axes[0].title.get_fontfamily()) > 1

"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import json
import re
import runpy
import shlex
from pathlib import Path

import jsonschema
import pytest
import yaml
from conftest import SMALL

import gmpsim
from docs import generate
from gmpsim import blocks

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_generated_pages_are_current():
    for name, make in generate.PAGES.items():
        assert (ROOT / "docs" / name).read_text("utf-8") == make(), "run `make docs`"


def test_the_json_schema_takes_the_examples_and_catches_a_typo():
    validator = jsonschema.Draft202012Validator(
        json.loads((ROOT / "docs/scenario.schema.json").read_bytes())
    )
    for path in ROOT.glob("configs/*.yaml"):
        validator.validate(yaml.safe_load(path.read_bytes()))
    assert not validator.is_valid(yaml.safe_load(SMALL.replace("taps", "tap")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_hold(cli, page):
    text = page.read_text("utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8"))
            assert anchor in [
                heading.lower().replace(" ", "-").replace("'", "") for heading in headings
            ]
    cli("init", "measured")
    Path("quickstart.yaml").write_text(SMALL.replace("iterations: 3", "iterations: 7"))
    cli("run", "quickstart.yaml")
    for language, code in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if language == "python":
            Path("example.py").write_text(code, "utf-8")
            runpy.run_path("example.py", run_name="example")
        elif language == "yaml":
            kept = [
                line
                for line in SMALL.splitlines()
                if not re.search(f"(?m)^{line.split(':')[0]}:", code)
            ]
            Path("example.yaml").write_text("\n".join([*kept, code]), "utf-8")
            cli("check", "example.yaml")
        elif language == "sh":
            for line in re.findall(r"(?m)^gmpsim (?!init)(.*)", code):
                cli(*shlex.split(line, comments=True))


def test_the_documented_plugin_is_the_shipped_one_and_every_public_name_is_documented():
    page = (ROOT / "docs/python-api.md").read_text("utf-8")
    plugins = (ROOT / "docs/plugins.md").read_text("utf-8")
    assert (ROOT / "configs/my_equalizer.py").read_text("utf-8") in plugins
    assert all(f"`{name}" in page for name in {*gmpsim.__all__, *blocks.__all__} - {"__version__"})

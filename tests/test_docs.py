"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import json
import re
import runpy
import shlex
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import jsonschema
import pytest
import yaml
from conftest import SMALL
from distributed import LocalCluster
from doc_files import SNAPSHOT_COUNT, write_files_named_in

import gmpsim
from docs import generate
from gmpsim import blocks

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOT_RUN = {
    "": "a diagram",
    "text": "output, or commands for another platform",
    "latex": "a fragment of a paper",
    "matlab": "it needs MATLAB",
    "slurm": "it needs a Slurm cluster",
}
"""The languages of fenced blocks that are not run, each with the reason."""
FENCED_BLOCK = re.compile(r"(?ms)^ *(`{3,}|~{3,})([^\n]*)\n(.*?)^ *\1")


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


class StandInSlurmCluster(LocalCluster):
    """It takes the place of dask-jobqueue's SLURMCluster, with one worker in this process."""

    def __init__(self, *, cores, memory, walltime, scheduler_options, worker_extra_args):
        super().__init__(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        )

    def adapt(self, *, minimum_jobs, maximum_jobs):
        """The one worker is already there."""


def run_python(cli, code):
    Path("example.py").write_text(code, "utf-8")
    runpy.run_path("example.py", run_name="example")


def run_yaml(cli, code):
    """The keys that the example lacks come from a small link.

    `gmpsim check` neither calls every plug-in nor replays a recording, so those are also simulated.
    """
    user_files = write_files_named_in(code)
    other_lines = [
        line for line in SMALL.splitlines() if not re.search(f"(?m)^{line.split(':')[0]}:", code)
    ]
    Path("example.yaml").write_text("\n".join([*other_lines, code]), "utf-8")
    cli("check", "example.yaml")
    if user_files:
        link = gmpsim.load_scenario("example.yaml", {"stop": {"frames": SNAPSHOT_COUNT}})
        gmpsim.simulate(link, workers=1)


def run_shell(cli, code):
    for line in re.findall(r"(?m)^gmpsim (?!init)(.*)", code):
        cli(*shlex.split(line, comments=True))


RUNNERS = {"python": run_python, "yaml": run_yaml, "sh": run_shell}


def fenced_blocks(page):
    """Return the language and the text of each fenced block, be it indented or not."""
    found = FENCED_BLOCK.findall(page.read_text("utf-8"))
    return [(language.strip(), textwrap.dedent(code)) for _, language, code in found]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_fenced_block_is_run_or_listed_as_not_run(page):
    languages = {language for language, _ in fenced_blocks(page)}
    assert languages <= {*RUNNERS, *NOT_RUN}


@pytest.mark.filterwarnings("ignore:.*time steps is a realisation")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_hold(cli, page, monkeypatch):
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
    jobqueue = SimpleNamespace(SLURMCluster=StandInSlurmCluster)
    monkeypatch.setitem(sys.modules, "dask_jobqueue", jobqueue)
    for language, code in fenced_blocks(page):
        if language not in NOT_RUN:
            RUNNERS[language](cli, code)


def test_the_documented_plugin_is_the_shipped_one_and_every_public_name_is_documented():
    page = (ROOT / "docs/python-api.md").read_text("utf-8")
    plugins = (ROOT / "docs/plugins.md").read_text("utf-8")
    assert (ROOT / "configs/my_equalizer.py").read_text("utf-8") in plugins
    assert all(f"`{name}" in page for name in {*gmpsim.__all__, *blocks.__all__} - {"__version__"})

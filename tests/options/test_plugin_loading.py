"""The code that runs is the code that was hashed.

Each plug-in here decides BPSK in white noise, with a sign that says which version of it ran.
"""

import hashlib
import importlib
import os
import pickle
import py_compile
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import gmpsim
from gmpsim.options.plugins.imported import load
from gmpsim.scenario import variants

LINK = (
    "{info_bits: 1000, code: none, modulation: bpsk, channel: awgn, ebn0_db: 4, stop: {frames: 8}}"
)
ROOT = Path(gmpsim.__file__).parents[1]


def function(sign="SIGN", first="pass"):
    return f"\ndef f(*given):\n    {first}\n    return {sign} * given[1].real, 1.0\n"


# The plug-in's module, and its files. One of them holds the sign, written as ±.
LAYOUTS = {
    "alone": ("eq", {"eq.py": function("±1")}),
    "helper": ("eq", {"eq.py": "from aid import SIGN" + function(), "aid.py": "SIGN = ±1"}),
    "inside a function": (
        "eq",
        {"eq.py": function("aid.SIGN", "import aid"), "aid.py": "SIGN = ±1"},
    ),
    "relative": (
        "kit.eq",
        {
            "kit/__init__.py": "",
            "kit/eq.py": function("aid.SIGN", "from .sub import aid"),
            "kit/sub/aid.py": "from ..base import SIGN",
            "kit/base.py": "SIGN = ±1",
        },
    ),
    "exported": (
        "kit",
        {"kit/__init__.py": "from .eq import f", "kit/eq.py": function("±1")},
    ),
    "star": (
        "eq",
        {
            "eq.py": "from kit import *" + function("aid.SIGN"),
            "kit/__init__.py": "__all__ = ['aid']",
            "kit/aid.py": "SIGN = ±1",
        },
    ),
    "circular": (
        "eq",
        {"eq.py": "import kit.aid" + function("kit.aid.SIGN"), "kit/aid.py": "import eq\nSIGN=±1"},
    ),
    "computed name": (
        "eq",
        {
            "eq.py": "import importlib" + function("importlib.import_module('a' + 'id').SIGN"),
            "aid.py": "SIGN = ±1",
        },
    ),
    "extended path": (
        "eq",
        {
            "eq.py": "import sys\nsys.path.append(__file__[:-5] + 'lib')\nimport aid"
            + function("aid.ONE * late.SIGN", "import late"),
            "lib/aid.py": "ONE = 1",
            "lib/late.py": "SIGN = ±1",
        },
    ),
    "unpickled": (
        "eq",
        {
            "eq.py": "import pickle\nSIGN = pickle.loads(b'caid\\nSIGN\\n.')" + function(),
            "aid.py": "SIGN = ±1",
        },
    ),
    "dataclass": (
        "eq",
        {
            "eq.py": "import dataclasses\n@dataclasses.dataclass\nclass A:\n    sign: 'int' = ±1"
            + function("A().sign")
        },
    ),
    "numba's cache": (
        "eq",
        {
            "eq.py": "import numba\nfrom aid import SIGN\n@numba.njit(cache=True)\n"
            "def sign(): return SIGN" + function("sign()"),
            "aid.py": "SIGN = ±1",
        },
    ),
}
every_layout = pytest.mark.parametrize("layout", LAYOUTS)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def importing(monkeypatch):
    """Imports a module as a user would, and forgets it afterwards."""
    before = set(sys.modules)

    def import_from(folder, name):
        monkeypatch.syspath_prepend(Path(folder).absolute())
        return importlib.import_module(name)

    yield import_from
    for name in set(sys.modules) - before:
        if name.partition(".")[0] in ("eq", "aid", "kit"):
            del sys.modules[name]


@pytest.fixture
def cell(monkeypatch):
    """Runs code as a notebook does: in a `__main__` that has no file."""
    monkeypatch.setitem(sys.modules, "__main__", main := ModuleType("__main__"))
    return lambda code: exec(code, vars(main))


def write(layout, sign, folder="a"):
    """Neither a file's size nor its time shows an edit."""
    for name, text in LAYOUTS[layout][1].items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.replace("±", sign))
        os.utime(path, (1e9, 1e9))
    return LAYOUTS[layout][0]


def scenario(module, folder="a"):
    Path(folder).mkdir(exist_ok=True)
    Path(folder, "link.yaml").write_text(LINK)
    return gmpsim.load_scenario(Path(folder, "link.yaml"), {"receivers": [f"{module}:f"]})


def run(link, output=None):
    """The sign that ran, and the hash that was stored."""
    curve = gmpsim.simulate(link, output, workers=2).curve()
    return "+" if curve.ber[0, 0] < 0.5 else "-", curve.settings["receivers"][0]["sha256"]


def sign_of(imported):
    return imported.value()(None, np.ones(1))[0][0]


@every_layout
def test_an_edit_runs_under_a_new_hash_and_a_folder_does_not_count(layout):
    wrong = run(first := scenario(write(layout, "-")))
    right = run(scenario(write(layout, "+")))
    assert (wrong[0], right[0]) == ("-", "+")
    assert wrong[1] != right[1]
    assert run(scenario(write(layout, "-", "b"), "b")) == wrong == run(first)


@every_layout
def test_a_loaded_scenario_needs_its_files_no_more_and_leaves_no_trace(layout):
    before = list(sys.path), list(sys.meta_path)
    link = scenario(write(layout, "+"))
    packed = pickle.dumps(link)
    write(layout, "-")
    assert (here := run(link))[0] == "+"
    shutil.rmtree("a")
    assert run(pickle.loads(packed)) == here
    assert (sys.path, sys.meta_path) == before
    assert not {"eq", "aid", "kit", "late"} & set(sys.modules)


def test_like_named_modules_run_side_by_side():
    signs = "+-+-"
    with ThreadPoolExecutor(len(signs)) as pool:

        def load_and_run(index):
            return run(scenario(write("relative", signs[index], f"{index}"), f"{index}"))[0]

        assert "".join(pool.map(load_and_run, range(len(signs)))) == signs


@pytest.mark.parametrize("folder", ["a", "site-packages"])
@pytest.mark.parametrize("layout", ["alone", "exported"])
def test_an_earlier_import_and_its_pyc_are_neither_used_nor_disturbed(importing, folder, layout):
    theirs = importing(folder, name := write(layout, "-", folder))
    for path in Path(folder).rglob("*.py"):
        py_compile.compile(path)
    write(layout, "+", folder)
    assert run(scenario(name))[0] == "+"
    assert sys.modules[name] is theirs


def test_the_module_beside_the_scenario_comes_first(importing):
    write("helper", "-", ".")
    importing(".", "eq")
    assert run(scenario(write("helper", "+")))[0] == "+"


def test_a_module_with_no_local_imports_is_known_by_its_bytes():
    Path("kit").mkdir()
    Path("kit/__init__.py").write_text("VERSION = 1")
    Path("json.py").write_text("raise SystemExit('it shadows the standard library')")
    text = f"import json, numpy, yaml\r\nfrom gmpsim import blocks{function('1')}".encode()
    for module in ("eq", "kit.eq"):
        Path(module.replace(".", "/") + ".py").write_bytes(text)
        assert run(scenario(module)) == ("+", hashlib.sha256(text).hexdigest())


def test_a_value_set_on_the_users_own_copy_gets_a_warning(importing):
    theirs = importing("a", write("helper", "+"))
    (receiver,) = variants(scenario("eq"))[0].case.receivers
    assert not receiver.warnings()
    theirs.SIGN = -1
    assert "eq.SIGN differs" in receiver.warnings()[0]


def test_a_compiled_module_is_hashed_and_a_rebuild_needs_a_restart():
    def build(sign):
        write("helper", sign, ".")
        py_compile.compile("aid.py", "aid.pyc")
        Path("aid.py").unlink()

    build("+")
    imported = load("eq:f")
    assert sign_of(imported) == 1
    assert imported.sha256() != hashlib.sha256(Path("eq.py").read_bytes()).hexdigest()
    build("-")
    with pytest.raises(gmpsim.InputError, match="restart Python"):
        scenario("eq")


NOTEBOOKS = {
    "body": function("±1"),
    "global": "SIGN = ±1" + function(),
    "other function": "def sign(): return ±1" + function("sign()"),
    "array": "import numpy as np\nA = {'a': np.array([±1])}" + function("A['a'][0]"),
    "closure": "def make(s): return lambda: s\nsign = make(±1)" + function("sign()"),
    "default": "def sign(s=±1): return s" + function("sign()"),
    "method": "class A:\n    @property\n    def sign(self): return ±1\na = A()"
    + function("a.sign"),
    "cached": "import functools\n@functools.cache\ndef sign(): return ±1" + function("sign()"),
    "partial": "import functools\nsign = functools.partial(lambda s: s, ±1)" + function("sign()"),
}


@pytest.mark.parametrize("kind", NOTEBOOKS)
def test_a_notebooks_function_is_known_by_all_that_it_uses(cell, kind):
    cell(NOTEBOOKS[kind].replace("±", "-"))
    wrong = run(link := scenario("__main__"))
    cell(NOTEBOOKS[kind].replace("±", "+"))
    right = run(link)
    assert (wrong[0], right[0]) == ("-", "+")
    assert wrong[1] != right[1]
    cell("\n\nunrelated = 1\n" + NOTEBOOKS[kind].replace("±", "+"))
    assert run(scenario("__main__")) == right


def test_a_notebooks_function_is_known_by_its_modules_as_they_are_in_memory(cell, importing):
    write("helper", "-")
    aid = importing("a", "aid")
    cell("import aid" + function("aid.SIGN"))
    before = run(scenario("__main__"))
    write("helper", "+")
    assert run(scenario("__main__")) == before
    aid.SIGN = 1
    assert run(scenario("__main__"))[1] != before[1]


@pytest.mark.parametrize(
    "code",
    [
        "import threading\nlock = threading.Lock()" + function("1", "lock.locked()"),
        "SIGN = 1" + function("globals()['SIGN']"),
    ],
)
def test_a_function_that_cannot_be_described_runs_but_matches_no_other_run(cell, code):
    cell(code)
    first, second = run(link := scenario("__main__")), run(link)
    assert first[0] == second[0] == "+"
    assert first[1] != second[1]


def test_a_script_is_known_by_its_bytes_only_while_they_decide_its_function():
    show = "print(load('__main__:f').sha256())\n"
    text = f"from gmpsim.options.plugins.imported import load\nSIGN = 1{function()}{show}"
    text += f"for SIGN in (-1, 2): {show}"
    Path("script.py").write_text(text)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    first, second = (
        subprocess.check_output([sys.executable, "script.py"], env=environment, text=True).split()
        for _ in range(2)
    )
    assert first == second
    assert first[0] == hashlib.sha256(text.encode()).hexdigest()
    assert len(set(first)) == 3

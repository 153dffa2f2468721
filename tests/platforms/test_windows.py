"""Every command with no POSIX-only call, under Windows' file rules, on an old console."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import LONG, SMALL, counts, frames_saved, needs_posix, wait_until

import gmpsim
from gmpsim.results.disk import pending, write_atomically

pytestmark = [needs_posix, pytest.mark.filterwarnings("always:.*may hold newer counts")]

COMMAND = [sys.executable, "-X", "warn_default_encoding", Path(__file__).with_name("windows.py")]
ENDLESS = ["run", "link.yaml", "-o", "a.h5", "--save-every", "0.02", "--set", "stop={frames: 1e12}"]


@pytest.fixture
def start(cli):
    processes = []

    def started(*words, console="cp437", **variables):
        variables = os.environ | {"PYTHONIOENCODING": console} | variables
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        processes.append(subprocess.Popen([*COMMAND, *words], env=variables, **pipes))
        return processes[-1]

    yield started
    for process in processes:
        process.kill()
        process.communicate()


def ended(process, status=0):
    out, log = process.communicate(timeout=200)
    assert process.returncode == status, log
    return out, log.decode("cp437")


def test_from_a_first_example_to_a_figure(start, cli):
    Path("link.yaml").write_text(f"name: λ 信道\n{SMALL}", "utf-8")
    listing, _ = ended(start("init", console="cp932"))
    assert b"quickstart" in listing
    for shard in "12":
        out, log = ended(start("run", "link.yaml", "-o", f"{shard}.h5", "--shard", f"{shard}/2"))
        assert b"rate x 4" in out
        assert b"?" not in out
        assert "Warning" not in log
    ended(start("merge", "1.h5", "2.h5", "-o", "a.h5"))
    ended(start("run", "link.yaml", "-o", "a.h5"))
    assert counts(gmpsim.load_results("a.h5")) == counts(gmpsim.simulate("link.yaml"))
    assert b"?" not in ended(start("show", "a.h5", console="cp1252"))[0]
    assert ended(start("export", "a.h5"))[0].decode("utf-8") == cli("export", "a.h5").stdout
    ended(start("plot", "a.h5", "--title", "A"))
    assert sorted(os.listdir()) == ["1.h5", "2.h5", "a.h5", "a.png", "link.yaml"]


@pytest.mark.slow
def test_kernels_are_cached_in_the_temporary_folder_if_there_is_no_home(start, tmp_path):
    Path("link.yaml").write_text("{info_bits: 8, code: none, modulation: bpsk, channel: awgn}")
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "GMPSIM_CACHE_DIR"], os.devnull)
    keys = ["--set", "ebn0_db=0", "--set", "receivers=awgn", "--set", "stop={frames: 1}"]
    ended(start("run", "link.yaml", *keys, **folders, TMPDIR=str(tmp_path)))
    assert list(tmp_path.glob("gmpsim-*/*/*demap*"))


def test_a_run_outlasts_a_reader_and_loses_no_frame_to_it(start):
    Path("link.yaml").write_text(LONG)
    process, waiting = start(*ENDLESS), pending(Path("a.h5"))
    wait_until(lambda: frames_saved("a.h5") or process.poll() is not None)
    assert "another run" in ended(start(*ENDLESS), 2)[1]
    with open("a.h5", "rb"):
        wait_until(lambda: waiting.exists() or process.poll() is not None)
        held = frames_saved("a.h5")
        process.terminate()
        log = ended(process, 1)[1]
    assert "The run goes on" in log
    assert waiting.name in log.splitlines()[-1]
    assert frames_saved("a.h5") == held < (reached := frames_saved(waiting))

    ended(start("run", "link.yaml", "-o", "a.h5", "--set", "stop={frames: 1}"))
    assert frames_saved("a.h5") >= reached
    assert sorted(os.listdir()) == ["a.h5", "link.yaml"]


def test_ctrl_break_saves_and_a_killed_run_leaves_no_claim(start):
    Path("link.yaml").write_text(LONG)
    for number, status in (
        (signal.SIGKILL, -signal.SIGKILL),
        (signal.SIGUSR1, 128 + signal.SIGUSR1),
    ):
        process, before = start(*ENDLESS), frames_saved("a.h5")
        wait_until(lambda p=process, n=before: frames_saved("a.h5") > n or p.poll() is not None)
        process.send_signal(number)
        _, log = ended(process, status)
    assert "to resume" in log


def test_a_brief_reader_only_delays_a_write(tmp_path, monkeypatch):
    replace, refused = os.replace, []

    def unless_held(source, target):
        if len(refused) < 3:
            refused.append(target)
            raise PermissionError
        replace(source, target)

    monkeypatch.setattr(os, "replace", unless_held)
    write_atomically(tmp_path / "a", b"new")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"new"}


def test_no_library_needs_fcntl_either(cli):
    program = "import sys; sys.modules['fcntl'] = None; from gmpsim.cli import main; main()"
    for words in ("run link.yaml -o a.h5 -q", "show a.h5"):
        command = [sys.executable, "-c", program, *words.split()]
        assert subprocess.run(command, capture_output=True, check=True).stderr == b""
    assert sorted(os.listdir()) == ["a.h5", "link.yaml"]


def test_a_pending_file_never_displaces_more_counts_and_is_never_passed_over(cli):
    def run(frames, *flags, output="a.h5", status=0):
        changes = ["--set", f"stop={{frames: {frames}}}"]
        return cli("run", "link.yaml", "-o", output, *changes, *flags, status=status)

    waiting = pending(Path("a.h5"))
    run(16)
    stale = Path("a.h5").read_bytes()
    run(64)
    waiting.write_bytes(stale)
    assert "may hold newer counts" in cli("show", "a.h5").stderr
    run(1)
    assert (frames_saved("a.h5"), waiting.exists()) == (4 * 64, False)

    Path("a.h5").rename(waiting)
    run(1)
    assert (frames_saved("a.h5"), waiting.exists()) == (4 * 64, False)

    run(16, "--set", "modulation=qpsk", output="b.h5")
    Path("b.h5").rename(waiting)
    assert "different runs" in run(1, status=2).stderr
    assert waiting.exists()

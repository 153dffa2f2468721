"""What a release offered still works. The interface may grow, but never shrinks or shifts."""

import csv
import io
import json
import re
from pathlib import Path

import h5py
import interface
import numpy as np
import pytest
from conftest import MIMO, counts
from dense import codes, constellations, knowledge, receivers, waveforms
from examples import FAMILIES

import gmpsim
from gmpsim import blocks
from gmpsim.results.added_keys import ADDED

FORMATS = Path(__file__).with_name("formats")


def _owner(key):
    """The function, command or block that a parameter, flag or option belongs to."""
    return re.sub(r"(\(\w+\)| -[\w-]+| argument \d+|\.\w+)$", "", key)


def breaches(released, today):
    found = [f"{key} is gone" for key in released if key not in today]
    for key, now in today.items():
        if key not in released:
            if now == interface.REQUIRED and _owner(key) in {*released, "scenario"}:
                found.append(f"{key} is new, and has no default")
        elif released[key] not in (now, interface.REQUIRED):
            found.append(f"{key} was {released[key]}, and is {now}")
    return found


RELEASES = sorted(FORMATS.glob("interface-*.json"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_todays_interface_holds_the_released_one(release):
    assert breaches(json.loads(release.read_bytes()), interface.describe()) == []


@pytest.mark.parametrize(
    ("key", "twins"),
    [
        ("receivers", receivers.RECEIVERS),
        ("code", codes.CODES),
        ("waveform", waveforms.WAVEFORMS),
        ("modulation", constellations.MODULATIONS),
        ("csi", knowledge.CSI_MODELS),
    ],
)
def test_every_released_block_has_a_dense_twin(key, twins):
    """Without one, the comparisons with the dense link would pass it over."""
    facts = json.loads(RELEASES[-1].read_bytes())
    released = {name for name in FAMILIES[key].members if f"scenario.{key}[{name}]" in facts}
    assert len(released) > 2
    assert released <= set(twins)


def test_a_program_written_for_the_first_release(tmp_path):
    link = gmpsim.Scenario(**MIMO | {"receivers": ["lmmse-wp", "mfb"], "ebn0_db": [-4, 0]})
    whole = gmpsim.simulate(link, None, workers=1, client=None, wait=1, save_every=1)
    shards = [tmp_path / f"{number}.h5" for number in (1, 2)]
    for number, path in enumerate(shards, 1):
        gmpsim.simulate(scenario=link, output=path, shard=(number, 2), overwrite=True)
    merged = gmpsim.merge(shards, tmp_path / "all.h5")
    assert counts(merged) == counts(gmpsim.load_results(tmp_path / "all.h5")) == counts(whole)

    curve = whole.curve("mfb", {"channel.taps": 4})
    assert isinstance(curve, gmpsim.Curve)
    assert curve.ber.shape == (2, 3)
    np.testing.assert_allclose(curve.ber, curve.bit_errors / curve.bits[:, None])
    halfway = curve.snr_at(np.sqrt(curve.ber[:, -1].prod()), "last")
    assert isinstance(halfway, float)
    assert halfway == pytest.approx(-2, abs=0.3)
    figure = gmpsim.plot(
        whole, tmp_path / "a.svg", kind="ber", receivers=["mfb"], iterations=[1], theory=["awgn"]
    )
    assert figure.axes[0].get_yscale() == "log"

    assert gmpsim.load_scenario(FORMATS / "v1.yaml", {"name": "mine"}).name == "mine"
    with pytest.raises(gmpsim.InputError) as refusal:
        gmpsim.load_scenario(FORMATS / "v1.yaml", {"channel.taps": 0})
    assert isinstance(refusal.value, gmpsim.GmpsimError)


def test_the_blocks_as_the_first_release_called_them():
    code, taps = {"type": "convolutional", "generators": [7, 5]}, [0.8, 0.5j]
    bits = np.random.default_rng(1).integers(0, 2, 98)
    received = np.convolve(blocks.modulate(blocks.encode(bits, code), "qpsk"), taps)
    prior = blocks.soft_modulate(np.zeros(200), "qpsk")
    mean, variance = blocks.equalize(taps, received, 0.01, *prior, form="fast")
    llrs = blocks.demap(mean, variance, "qpsk", np.zeros(200), llr_limit=12)
    posterior, extrinsic = blocks.decode(llrs, code)
    assert np.array_equal(posterior < 0, bits)
    assert np.array_equal(extrinsic < 0, blocks.encode(bits, code))


def test_a_shell_script_written_for_the_first_release(cli):
    cli("init", "quickstart")
    cli("check", "quickstart.yaml", "--set", "channel.taps=2")
    for shard in (1, 2):
        flags = f"-o {shard}.h5 --shard {shard}/2 --workers 1 --save-every 1 --overwrite -q"
        cli("run", "link.yaml", "--set", "stop={frames: 32}", *flags.split())
    cli("merge", "1.h5", "2.h5", "-o", "all.h5")
    shown = cli("show", "all.h5", "--iteration", 2, "--ber", 1e-2, "--versus", "mfb")
    assert "lmmse-wp" in shown.stdout
    cli("plot", "all.h5", "--kind", "fer", "--iteration", "1,last", "--receiver", "mfb")
    assert Path("all-fer.png").stat().st_size
    _, *rows = csv.reader(io.StringIO(cli("export", "all.h5").stdout))
    with h5py.File("all.h5") as file:
        assert [int(row[7]) for row in rows] == file["bit_errors"][:].ravel().tolist()
        assert (file["frames"][:] == 32).all()


def test_a_plugin_of_gmpsims_own_keeps_the_identity_that_the_first_release_stored():
    link = gmpsim.Scenario(**MIMO | {"receivers": "gmpsim.blocks:equalize", "stop": {"frames": 1}})
    (receiver,) = gmpsim.simulate(link).curve().settings["receivers"]
    assert receiver["sha256"].startswith("5d552ac8bfe4af87")


def test_a_key_that_a_released_block_has_gained_is_known_to_old_files():
    """Else an old file would seem to hold another scenario, and not resume."""
    old = gmpsim.load_results(FORMATS / "v1.h5").curves[0].settings
    assert old["code"]["termination"] == "zero-tail"
    released = json.loads((FORMATS / "interface-0.1.0.json").read_bytes())
    for key, family in FAMILIES.items():
        for name, member in family.members.items():
            gained = {
                option: field.default
                for option, field in member.model_fields.items()
                if f"scenario.{key}[{name}]" in released
                and f"scenario.{key}[{name}].{option}" not in released
                and option != "type"
            }
            defaults = {option: value for option, value in gained.items() if value is not None}
            assert defaults == ADDED.get(name, {})

"""A block that was added by the recipe in a release's docs keeps working.

tests/formats/recipe-*.md are those sections of docs/architecture.md, as the releases printed them.
The other blocks here use only what the tables of those sections name, in the names of their time.
"""

import re
import runpy
from fractions import Fraction
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from conftest import SMALL, counts, scenario, simulate
from examples import example
from gmpsim.channels.fixed import Given as GivenInItsModule

import gmpsim
from gmpsim.channels import CHANNELS, ChannelView, Given, Shape
from gmpsim.channels.fading import AnySight, Fading
from gmpsim.codes import CODES, Code, Ratios
from gmpsim.equalizers.fast import fast_equalizer
from gmpsim.receivers import RECEIVERS, Bits, Receiver, Reception
from gmpsim.receivers.base import Detector, Needs
from gmpsim.receivers.ep import ExpectationPropagation
from gmpsim.receivers.lmmse import GaussianReceiver
from gmpsim.scenario import variants, warnings
from gmpsim.simd import in_turn, kernel
from gmpsim.stages import Stage, Trait
from gmpsim.waveforms import WAVEFORMS
from gmpsim.waveforms.base import Blocked, Mixing

RECIPES = sorted(Path(__file__).with_name("formats").glob("recipe-*.md"))


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda path: path.stem)
def test_the_recipe_runs_as_it_was_printed(recipe, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("quickstart.yaml").write_text(SMALL.replace("iterations: 3", "iterations: 7"))
    (code,) = re.findall(r"(?ms)^```python\n(.*?)^```", recipe.read_text("utf-8"))
    assert "\nassert " in code
    Path("recipe.py").write_text(code, "utf-8")
    runpy.run_path("recipe.py", run_name="recipe")


def test_every_release_has_its_recipe_here():
    interfaces = Path(__file__).with_name("formats").glob("interface-*.json")
    assert {path.stem.split("-")[1] for path in interfaces} == {
        path.stem.split("-")[1] for path in RECIPES
    }


class Lmmse(GaussianReceiver):
    def equalizer(self, reception, prior, out):
        return fast_equalizer(reception.front, prior, out)


class WholeDetector(Receiver):
    """`lmmse-wp`, as a `Receiver` of 0.2.0."""

    def traits(self, channel: ChannelView) -> Trait:
        return Trait.STILL_TAPS

    def needs(self, channel, mapper):
        if channel.shape.tx > 2:
            raise ValueError("takes at most two antennas")
        return Needs(max_snr_db=30)

    def cautions(self):
        return [*super().cautions(), "it is a copy"]

    def detector(self, reception: Reception, bits: Bits) -> Stage:
        front, mapper = reception.front, reception.mapper
        assert len(mapper.places) == front.layout.slots
        assert (front.kind, reception.lanes.bits) == (mapper.constellation.kind, 32)
        gaussian, message = reception.new_gaussian(), reception.new_message()
        detect = in_turn(
            mapper.soft_modulate(bits.prior, gaussian),
            reception.past_pilots(gaussian, fast_equalizer(front, gaussian, message)),
            mapper.demap(message, bits.prior, bits.evidence, np.log(self.largest_ratio)),
        )
        return Stage.repeating(detect)


class FirstDetector(Receiver):
    """The same, as 0.1.0 had it."""

    has_memory: ClassVar = True

    def detector(self, reception, bits):
        gaussian, message = reception.new_gaussian(), reception.new_message()
        detect = in_turn(
            reception.mapper.soft_modulate(bits.prior, gaussian),
            fast_equalizer(reception, gaussian, message),
            reception.mapper.demap(message, *bits, self.llr_limit),
        )
        return Detector(detect=lambda iteration: detect())


class QuasiStaticOnly:
    def traits(self, channel):
        return super().traits(channel) | Trait.STILL_TAPS


class Mixed(QuasiStaticOnly, Lmmse):
    def equalizer(self, reception, prior, out):
        assert not isinstance(reception.waveform, Blocked)
        return super().equalizer(reception, prior, out)


class Subcarriers(Blocked):
    """OFDM, in a file of the package itself, where the recipe puts it."""

    __module__ = "gmpsim.waveforms.base"
    is_on_carriers: ClassVar = True
    mixing = property(lambda self: Mixing(self.block))


class Overconfident(ExpectationPropagation):
    def traits(self, channel):
        return super().traits(channel) | Trait.UNCALIBRATED


@kernel
def decide(ratios: Ratios) -> None:
    for i in range(len(ratios.evidence)):
        ratios.posterior[i], ratios.extrinsic[i] = ratios.evidence[i], 1


class NoCode(Code):
    """`code: none`, as 0.1.0 had it."""

    rate = property(lambda self: Fraction(1))

    def coded_bits(self, info_bits):
        return info_bits

    def describe(self):
        return "no code"

    def encoder(self, lanes, info, coded):
        return lambda: np.copyto(coded.data, info.data)

    def decoder(self, lanes, ratios, largest):
        return decide.bind(ratios)


class SilentCode(NoCode):
    traits = property(lambda self: Trait.NO_FEEDBACK)


class TwoTaps(AnySight):
    mixing = property(lambda self: np.eye(2) * np.sqrt(0.5))
    first_tap = property(lambda self: 0)

    def describe_profile(self):
        return "two equal taps"


class FirstTwoTaps(Fading):
    spread = property(lambda self: np.eye(2) * np.sqrt(0.5))
    first_tap = property(lambda self: 0)

    def describe_profile(self):
        return "two equal taps"


class Dicode(Given):
    responses = property(lambda self: np.array([1, -1], complex).reshape(1, 2, 1, 1))

    def describe(self):
        return "dicode"


@pytest.fixture(autouse=True)
def in_their_tables(monkeypatch):
    tables = {
        RECEIVERS: [Lmmse, WholeDetector, FirstDetector, Overconfident, Mixed],
        WAVEFORMS: [Subcarriers],
        CODES: [NoCode, SilentCode],
        CHANNELS: [TwoTaps, FirstTwoTaps, Dicode],
    }
    for family, members in tables.items():
        for member in members:
            monkeypatch.setitem(family.members, member.__name__, member)


def errors(**changes):
    return [row[2:] for row in counts(simulate(**changes))]


def case(**changes):
    return variants(scenario(**changes))[0].case


@pytest.mark.filterwarnings("ignore:it is a copy")
@pytest.mark.parametrize(
    ("key", "released", "built_in", "others"),
    [
        ("receivers", "Lmmse", "lmmse-wp", {"csi": {"type": "pilots", "length": 9, "every": 20}}),
        ("receivers", "Lmmse", "lmmse-wp", {"waveform": example("waveform", "ofdm")}),
        ("receivers", "WholeDetector", "lmmse-wp", {"csi": example("csi", "pilots", every=20)}),
        ("receivers", "FirstDetector", "lmmse-wp", {}),
        ("receivers", "Mixed", "lmmse-wp", {}),
        ("waveform", {"type": "Subcarriers", "block": 10}, {"type": "ofdm", "block": 10}, {}),
        ("code", "NoCode", "none", {}),
        ("channel", "TwoTaps", {"type": "rayleigh", "taps": 2}, {}),
        (
            "channel",
            {"type": "FirstTwoTaps", "doppler": 0.01},
            {"type": "rayleigh", "taps": 2, "doppler": 0.01},
            {},
        ),
        ("channel", "Dicode", "dicode", {}),
    ],
)
def test_a_released_block_gives_the_counts_of_the_built_in_that_it_copies(
    key, released, built_in, others
):
    assert errors(**{key: released}, **others) == errors(**{key: built_in}, **others)


def test_what_a_released_block_declares_is_heeded():
    with pytest.raises(gmpsim.InputError, match="Mixed cannot follow time-varying taps"):
        scenario(receivers="Mixed", channel={"type": "rayleigh", "doppler": 0.01})
    with pytest.raises(gmpsim.InputError, match="WholeDetector cannot follow time-varying taps"):
        scenario(receivers="WholeDetector", channel={"type": "rayleigh", "doppler": 0.01})
    with pytest.raises(gmpsim.InputError, match="WholeDetector takes at most two antennas"):
        scenario(receivers="WholeDetector", channel={"type": "rayleigh", "tx": 3})
    with pytest.raises(gmpsim.InputError, match="to 30 dB"):
        scenario(receivers="WholeDetector", ebn0_db=40)
    with pytest.raises(gmpsim.InputError, match="needs a code"):
        scenario(code="SilentCode", exit={})
    assert warnings(case(receivers="WholeDetector")) == ["it is a copy"]
    link = case(receivers=["Overconfident", "FirstDetector"])
    derived, first = (link.plan(receiver).detector for receiver in link.receivers)
    assert (derived.has_state, derived.is_calibrated, derived.takes_blocks) == (True, False, True)
    assert first.has_state


def test_a_name_that_no_release_had_is_still_missing():
    assert GivenInItsModule is Given
    assert Shape(2, 1, 3).band == 6
    with pytest.raises(ImportError):
        from gmpsim.channels import Taken  # noqa: F401
    with pytest.raises(ImportError):
        import gmpsim.channels.taken  # noqa: F401

"""Reading scenarios as people type and save them."""

import random
import re

import numpy as np
import pytest
from conftest import SMALL, scenario

from gmpsim import InputError, load_scenario
from gmpsim.scenario import variants


@pytest.fixture
def read(tmp_path):
    def resolved(text, **overrides):
        path = tmp_path / "link.yaml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(errors="surrogatepass"))
        return variants(load_scenario(path, overrides))[0].case.resolved()

    return resolved


def edited(line):
    """SMALL with this line in place of the one for the same key, or else added as line 9."""
    pattern = rf"(?m)^{re.escape(line.split(':')[0])}:.*$"
    return re.sub(pattern, lambda _: line, SMALL) if re.search(pattern, SMALL) else SMALL + line


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(read, encoding, ending):
    text = "# Größe ± 1\n" + SMALL
    assert read(text.replace("\n", ending).encode(encoding)) == read(SMALL)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (SMALL, SMALL.upper()),
        (SMALL, f"---\n{SMALL}...\n"),
        (SMALL, f"```yaml\n{SMALL}```\n"),
        (": ", ":\xa0"),
        (": ", ":\t"),
        (": ", ":"),
        ("16qam", "16-QAM"),
        ("16qam", "QAM_16"),
        ("16qam", "“16qam”"),
        ("16qam", "16qam\u200b"),
        ("lmmse-wp", "LMMSE–WP"),
        ("info_bits: 200", "InfoBits: 2e2"),
        ("ebn0_db", "Eb/N0_dB"),
        ("[7, 5]", "[7 5]"),
        ("[7, 5]", "[07, 0o5]"),
        ("[7, 5]", "(7, 5)"),
        ("[2, 6]", "2:4:6"),
        ("[2, 6]", "[2:4:6]"),
        ("[2, 6]", "2 : 4 : 6"),
        ("[2, 6]", "6:−4:2"),
        ("[2, 6]", "[2 6];"),
        ("[2, 6]", "[2; 6]"),
        ("[2, 6]", "2, 6"),
        ("[2, 6]", "[6 dB, 2dB]"),
        ("[2, 6]", "range(2, 7, 4)"),
        ("[2, 6]", "np.linspace(2, 6, 2)"),
        ("[2, 6]", "\n\t- 2\n\t- 6"),
        ("[2, 6]", "\n– 2\n– 6"),
        ("[lmmse-wp, mfb]", "lmmse-wp, mfb"),
        ("40", "4×10¹"),
        ("tx: 2, rx: 2", "tx: &n 2, rx: *n"),
        ("tx: 2, rx: 2", "<<: {tx: 2, rx: 9}, rx: 2"),
    ],
)
def test_other_spellings_give_the_clean_result(read, old, new):
    assert read(SMALL.replace(old, new)) == read(SMALL)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1:2:10", [1, 3, 5, 7, 9]),
        ("-2:2:2", [-2, 0, 2]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("[-.815, 1/2, 1e-5]", [-0.815, 1e-5, 0.5]),
        ("[0:2, 2.5]", [0, 1, 2, 2.5]),
        ("7", [7]),
    ],
)
def test_snr_grids_are_exact(read, text, expected):
    assert read(edited(f"ebn0_db: {text}"))["ebn0_db"] == expected


def test_octal_is_as_typed(read):
    assert read(SMALL.replace("[7, 5]", "[013, 015]"))["code"]["generators"] == [13, 15]


@pytest.mark.parametrize(
    "text",
    ["[1, 0.5-0.2j]", "[1 0.5-0.2i]", "[1, (0.5 − 0.2j)]", "[1; .5 - j0.2]", "[1, 0.5-0.2*1i]"],
)
def test_complex_taps(read, text):
    channel = read(edited(f"channel: {{type: static, response: {text}}}"))["channel"]
    assert np.ravel(channel["response"]).astype(complex).tolist() == [1, 0.5 - 0.2j]


@pytest.mark.parametrize("text", ["[[1,0,1],[1,1,0]]", "[1 0 1; 1 1 0]", "[1,0,1;1,1,0]"])
def test_matrices(read, text):
    code = read(SMALL.replace("[7, 5]", f"[7, 5], puncture: {text}"))["code"]
    assert code["puncture"] == [[1, 0, 1], [1, 1, 0]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("recievers: mfb", 'line 9: unknown key "recievers"; did you mean "receivers"?'),
        ("Iterations: 4", 'line 9: "Iterations" is given twice: line 5 too'),
        ("iterations: 0", "line 5: iterations: must be at least 1, not 0"),
        ("iterations: 2.5", "not a whole number"),
        ("iterations:", "line 5: iterations: has no value"),
        ("code:", "line 2: code: has no value"),
        ("code: convolutional", 'line 2: code: missing key "generators"'),
        ("code: {type: conv, generators: [1777, 5]}", "512 states; the limit is 256"),
        ("code: {type: conv, generators: [7, 5], puncture: [[1, 0], [0, 0]]}", "rate is over 1"),
        ("modulation: 48qam", "line 3: modulation: unknown modulation"),
        ("channel: {type: rayleigh, tap: 3}", 'line 4: channel: unknown key "tap"; did you'),
        ("channel: {type: static, response: [0, 0]}", "every tap is zero"),
        ("channel: {type: static, response: [[1, 0], [0, 1]]}", "[tap][rx][tx]"),
        ("channel: {type: static, response: [0,227, 0,46]}", "ambiguous"),
        ("channel: {type: static, response: [0.3 -0.4j]}", "ambiguous"),
        ("channel: {type: rayleigh", "line 4: not valid YAML"),
        ("receivers:\n  - mfb\n  - {type: mfb, llr_limit: -1}", "line 8: receivers.llr_limit"),
        ("receivers: [mfb, mfb]", "appears twice"),
        ("ebn0_db: 0:10:2", "not start:step:stop"),
        ("ebn0_db: 0,5", "ambiguous"),
        ("ebn0_db: 0:0,5:3", "ambiguous"),
        ("ebn0_db: nan", "not a number"),
        ("ebn0_db: 150", "to 120 dB"),
        ("ebn0_db: 0:1e-9:10", "more than 1000 points"),
        ("esn0_db: 3", "not both"),
        ("info_bits: 4,096", "ambiguous"),
        ("info_bits: 1e12", "at most 10,000,000"),
        ("stop: {frames: 1,000}", "comma"),
        ("stop: {frames: 10, frame_errors: 5}", "excludes frame_errors"),
        ("interleaver: {type: s-random, spread: 40}", "at most 14"),
        ("seed: !!python/object/apply:os.getpid []", "tags"),
        ("seed: " + "[" * 5000, "nesting"),
        ("sweep: {channel.taps: [2, 0]}", "line 9: sweep.channel.taps: must be at least 1"),
        ("sweep: {seed: 1:100, iterations: 1:100}", "10,000 cases"),
        ("seed: 1 #" + "x" * 2**20, "over the limit of 1 MB"),
    ],
    ids=lambda text: text[:40],
)
def test_a_mistake_is_named(read, line, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        read(edited(line))
    assert "link.yaml" in str(caught.value)
    assert "\n" not in str(caught.value)


def test_aliases_cannot_explode(read):
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 12)]
    with pytest.raises(InputError, match="too large"):
        read("\n".join(["a0: &a0 x", *levels]))


def test_estimated_memory_is_limited():
    channel = {"type": "rayleigh", "tx": 1, "rx": 64, "taps": 1000}
    with pytest.raises(InputError, match="GB for each worker"):
        scenario(info_bits=10**7, modulation="bpsk", channel=channel)


def test_overrides(read):
    changed = read(
        SMALL,
        **{"channel.taps": "8", "stop.frames": "5", "esn0_db": "1:2", "receivers.llr_limit": 9},
    )
    assert changed["channel"]["taps"] == 8
    assert (changed["stop"]["frames"], changed["stop"]["frame_errors"]) == (5, None)
    assert (changed["ebn0_db"], changed["esn0_db"]) == (None, [1, 2])
    assert [receiver["llr_limit"] for receiver in changed["receivers"]] == [9, 9]
    with pytest.raises(InputError, match=r"^--set channel\.taps: channel\.taps: must be"):
        read(SMALL, **{"channel.taps": "0"})


def test_python_values_are_taken_too():
    link = scenario(
        ebn0_db=np.arange(0, 0.4, 0.1), channel={"type": "static", "response": np.array([1, 1j])}
    )
    assert variants(link)[0].case.points == (0, 0.1, 0.2, 0.3)


FRAGMENTS = [
    *"[]{}:,-#&*!|>'\"%@`?;()\n\t\0\\.=+/",
    *(
        "",
        " ",
        "null",
        "~",
        "1e999",
        "-1",
        "0",
        "1e-400",
        "nan",
        "inf",
        "9" * 5000,
        "٣",
        "²",
        "\ud800",
    ),
    *(
        "[]",
        "{}",
        "[[]]",
        "[[1], 2]",
        "{type: []}",
        "{type: {}}",
        "a:b",
        "1:2",
        "1/0",
        "true",
        "<<: ",
    ),
    *(
        "\nsweep: ",
        "\nexit: ",
        "\nname: ",
        "\nseed: ",
        "{stop: [1]}",
        "{receivers.9.x: 1}",
        '"\\U99999999"',
    ),
]


@pytest.mark.parametrize("seed", range(4))
def test_arbitrary_text_never_gives_a_traceback(read, seed):
    rng, accepted = random.Random(seed), 0
    for _ in range(400):
        pieces = re.findall(r"\[[^\]]*\]|[\w.-]+|.|\n", SMALL)
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(pieces))
            pieces[place : place + rng.randint(0, 1)] = [rng.choice(FRAGMENTS + pieces)]
        text = "".join(pieces) if rng.random() < 0.9 else rng.randbytes(rng.randrange(60))
        try:
            accepted += bool(read(text))
        except InputError as error:
            assert len(str(error).splitlines()) == 1  # noqa: PT017
    assert 0 < accepted < 400


def test_units_reach_every_value_of_a_sweep():
    channel = {
        "type": "tdl-a",
        "delay_spread": "100 ns",
        "symbol_rate": "1 MHz",
        "doppler": "50 Hz",
    }
    swept = variants(scenario(channel=channel, sweep={"channel.k_factor": "0:10:20 dB"}))
    assert [case.channel.k_factor for _, case in swept] == pytest.approx([1, 10, 100])
    assert swept[0].case.channel.doppler == 5e-5
    with pytest.raises(InputError, match="doppler: in Hz needs a `symbol_rate`"):
        scenario(channel={"type": "rayleigh", "doppler": "0.1 Hz"})

"""Arrays from text, as numpy, pandas, MATLAB, Octave and C++ write them."""

import io
import tracemalloc

import numpy as np
import pytest

from gmpsim.errors import InputError
from gmpsim.files.text.arrays import read_text_variables
from gmpsim.files.text.numbers import RowParser

H = np.array([0.8 - 0.1j, 0.35 + 0.44j, -0.18 + 0.09j])


def arrays(text):
    return {variable.name: variable.load() for variable in read_text_variables(text)}


def savetxt(values, **options):
    np.savetxt(stream := io.StringIO(), values, **options)
    return stream.getvalue()


def columns(header, *values):
    return savetxt(np.column_stack(values), delimiter=",", header=header, comments="")


SPELLINGS = {
    "savetxt": savetxt(H),
    "savetxt header": savetxt(np.c_[H.real, H.imag], delimiter=",", header="Real,Imag"),
    "savetxt header, spaces": savetxt(np.c_[H.real, H.imag], header="Real, Imag"),
    "print": str(H),
    "repr": repr(H),
    "list": str(H.tolist()),
    "list of numpy scalars": str(list(H)),
    "csvwrite": "0.8-0.1i,0.35+0.44i,-0.18+0.09i\n",
    "mat2str": "h = [0.8-0.1i;0.35+0.44i;-0.18+0.09i];",
    "display": "   0.8000 - 0.1000i\n   0.3500 + 0.4400i\n  -0.1800 + 0.0900i\n",
    "scaled display": ">> h\n\nh =\n\n   1.0e-02 *\n\n  Columns 1 through 2\n\n"
    "  80.0000 -10.0000i  35.0000 +44.0000i\n\n  Column 3\n\n -18.0000 + 9.0000i\n",
    "c++": "(0.8,-0.1)\n(0.35,0.44)\n(-0.18,0.09)\n",
    "c++ row": "(0.8,-0.1), (0.35,0.44), (-0.18,0.09), \n",
    "pandas series": ",0\n0,(0.8-0.1j)\n1,(0.35+0.44j)\n2,(-0.18+0.09j)\n",
    "pandas row": "0,1,2\n(0.8-0.1j),(0.35+0.44j),(-0.18+0.09j)\n",
    "pandas index": ",re,im\n0,0.8,-0.1\n1,0.35,0.44\n2,-0.18,0.09\n",
    "radians": columns("mag_lin,phase_rad", abs(H), np.angle(H)),
    "degrees": columns("Power (dB),Phase [deg]", 20 * np.log10(abs(H)), np.angle(H, deg=True)),
    "power": columns("power_lin,angle_rad", abs(H) ** 2, np.angle(H)),
    "title in brackets": "Sounding (indoor)\nre im\n0.8 -0.1\n0.35 0.44\n-0.18 0.09\n",
    "title": "Power;high\nre;im\n0,8;-0,1\n0,35;0,44\n-0,18;0,09\n",
}
OCTAVE = """\
# Created by Octave 7.3.0
# name: note
# type: string
# elements: 1
# length: 30
é
# name: z
# type: scalar
1


# name: chan
# type: scalar struct
# ndims: 2
 1 1
# length: 2
# name: h
# type: complex matrix
# rows: 2
# columns: 2
 (1,-1) (2,0)
 (3,0) (4,0.5)


# name: fs
# type: scalar
1000000


# name: cube
# type: matrix
# ndims: 3
 1 2 2
 1
 2
 3
 4


# name: r
# type: double_range
# base, limit, increment
0 0.3 0.1


# name: c
# type: cell
# rows: 1
# columns: 2
# name: <cell-element>
# type: matrix
# rows: 1
# columns: 2
 1 2


# name: <cell-element>
# type: scalar
3


# name: S
# type: sparse complex matrix
# nnz: 2
# rows: 2
# columns: 3
1 1 (1,0)
2 3 (0,2)
"""


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_taps_with_no_warning(name):
    (variable,) = read_text_variables(SPELLINGS[name])
    np.testing.assert_allclose(variable.load().ravel(), H, rtol=1e-14)
    assert not variable.warnings


def test_octave_variables_stay_apart():
    found = arrays(OCTAVE)
    found["S"], found["r"] = found["S"].toarray(), found["r"].round(12)
    assert {name: values.tolist() for name, values in found.items()} == {
        "chan.h": [[1 - 1j, 2], [3, 4 + 0.5j]],
        "chan.fs": [[1e6]],
        "cube": [[[1, 3], [2, 4]]],
        "r": [[0, 0.1, 0.2, 0.3]],
        "c": [[1, 2], [3, 0]],
        "S": [[1, 0, 0], [0, 0, 2j]],
    }


def test_pages_of_a_display_are_the_last_axis():
    text = "N =\n\nans(:,:,1) =\n\n   1   2\n\nans(:,:,2) =\n\n   3   4\n\nfs = 20\n"
    assert {name: values.tolist() for name, values in arrays(text).items()} == {
        "N": [[[1, 3], [2, 4]]],
        "fs": [[20]],
    }


def test_delays_give_paths_in_seconds():
    a, tau = read_text_variables("realisation,delay_ns,value\n1,0,1\n2,5,3\n1,30,2\n2,70,4j\n")
    assert (a.name, a.axes, tau.name) == ("a", ("realisation", "path", "rx", "tx"), "tau")
    assert a.load()[:, :, 0, 0].tolist() == [[1, 2], [3, 4j]]
    np.testing.assert_allclose(tau.load(), [[0, 30e-9], [5e-9, 70e-9]])


@pytest.mark.parametrize(
    ("text", "values", "note"),
    [
        ("tap,value,phase\n0,0.8,0\n1,0.5,1.57\n2,0.2,3.14", [0.8, 0.5j, -0.2], "as radians"),
        ("tap,value,phase\n0,1,0\n1,-0.5,3.14", [1, -0.5], '"phase" is not used'),
        ("tap,re,im,doppler\n0,1,0,30\n1,0,1,40", [1, 1j], '"doppler" is not used'),
        ("tap,delay_ns,value\n0,0,1\n1,50,2\n2,100,3", [1, 2, 3], "one symbol apart"),
        ("power_db\n0\n-20", [1, 0.1], "no phase"),
        ("0,1,2\n0.5,0.2,0.1", [0, 1, 2, 0.5, 0.2, 0.1], "may be pandas' header"),
        ("0,0.5\n1,0.2\n2,0.1", [0, 0.5, 1, 0.2, 2, 0.1], "counts the rows"),
        ("# gain,phase\n3,2\n5,4", [3, 2, 5, 4], "taken as a comment"),
        ("# amplitude\n1\n-0.5", [1, -0.5], "taken as a comment"),
        ("1\nvalue\n3", [3], "above the header"),
        ("0.8 -0.1i", [0.8, -0.1j], "two values"),
    ],
)
def test_a_doubt_is_a_warning(text, values, note):
    (variable,) = read_text_variables(text)
    np.testing.assert_allclose(variable.load().ravel(), values, atol=1e-3)
    assert note in " ".join(variable.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mag,phase\n1,0\n1,90", 'line 3: "phase" is over 2π'),
        ("power,phase\n0,0\n-3,1", 'line 3: "power" is negative'),
        ("delay,value\n0,1\n3,1", '"delay" has no unit of time'),
        ("tap,delay_samples,value\n0,0,1\n1,1,1\n2,7,1", "no unit of time"),
        ("rx,delay_ns,value\n0,0,1\n1,5,1", "line 3: a path must have one delay"),
        (",re,im\n0,1,0\n3,1,0", "line 3: index"),
        ("re,im,snr\n1,0,3", 'unknown column "snr"'),
        ("1,0\nre,im\n3,0", "after some numbers"),
        ("(0.8, -0.1)", "ambiguous"),
        ("value;\n(0,5);", "ambiguous"),
        ("[0.8 -0.1j]", "one value or two"),
        (str(np.arange(2000.0)), "not printed"),
        ("[[1 2]\n [3]]", "differ in length"),
        ("h =\n Columns 1 through 2\n 1 2\n Column 4\n 4", "line 4: the values here are columns 3"),
        (OCTAVE.replace(" (3,0) (4,0.5)\n", ""), '"chan.h" should hold 4 numbers, not 2'),
        ("1,2\n" * 100_000 + "1,x\n1,2", 'line 100001: "x" is not a number'),
    ],
    ids=lambda value: value[:30],
)
def test_a_refusal_names_the_cause(text, cause):
    with pytest.raises(InputError) as error:
        arrays(text)
    assert cause in str(error.value)


@pytest.mark.parametrize("row", ["1\n", "1,", "1 "])
def test_too_many_values_are_refused_before_they_are_parsed(row):
    text = row * (2**24 + 1)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="16,777,217 values"):
            read_text_variables(text)
        assert tracemalloc.get_traced_memory()[1] < 8 * 2**24  # the size of the array
    finally:
        tracemalloc.stop()


WRITERS = {
    "savetxt": savetxt,
    "commas": lambda values: savetxt(values, delimiter=",", header="Sounding 7"),
    "semicolons": lambda values: savetxt(values, delimiter=";").replace(".", ","),
    "c++": lambda values: "\n".join(
        " ".join(f"({z.real!r},{z.imag!r})" for z in row) for row in values.tolist()
    ),
    "csvwrite": lambda values: "\n".join(
        ",".join(f"{z:.17g}".replace("j", "i") for z in row) for row in values.tolist()
    ),
    "print": lambda values: np.array2string(values, precision=17),
}


@pytest.mark.parametrize("name", WRITERS)
def test_what_is_written_is_read_back_by_the_library_parser(name, monkeypatch):
    monkeypatch.delattr(RowParser, "tolerantly")
    rng = np.random.default_rng(1)
    for _ in range(40):
        shape = rng.integers(2, 7, 2)
        values = rng.normal(size=shape) * 10.0 ** rng.integers(-9, 3)
        values = values + 1j * rng.normal(size=shape) if rng.random() < 0.5 else values
        np.testing.assert_allclose(arrays(WRITERS[name](values))[""], values, rtol=1e-12)


def test_a_damaged_text_gives_a_result_or_one_line():
    rng = np.random.default_rng(2)
    samples = [*SPELLINGS.values(), *[OCTAVE] * 8, "rx,delay_ns,db,phase\n0,0,0,1\n1,0,-3,2\n"]
    inserts = [*'0919-+.,; \t\n\f"#()[]ej=*', "", "", "999999999", "e999", "nan"]
    refusals = []
    for _ in range(4000):
        text = samples[rng.integers(len(samples))]
        for _ in range(rng.integers(1, 4)):
            start = rng.integers(len(text) + 1)
            end = len(text) if rng.random() < 0.15 else start + rng.integers(3)
            text = text[:start] + inserts[rng.integers(len(inserts))] + text[end:]
        try:
            arrays(text)
        except InputError as error:
            refusals.append(str(error))
    assert 1000 < len(refusals) < 3900
    assert all(refusal.isprintable() and len(refusal) < 300 for refusal in refusals)

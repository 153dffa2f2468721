"""Points from CSV files, as people save them."""

from pathlib import Path

import numpy as np
import pytest
from conftest import SMALL

import gmpsim
from gmpsim.figures.point_files import read_points
from gmpsim.options.plotting import Reference


def read(tmp_path, text, encoding="utf-8", **keys):
    (path := tmp_path / "a.csv").write_bytes(text.encode(encoding))
    return read_points(Reference(path=path, **keys), "ebn0_db", "ber")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "ebn0_db,ber\n-1.5,0.1\n2,1e-3\n",
        "Figure 3\r\n\r\nBit error rate;$E_b/N_0$ [dB];\r\n1,0E-03;2;\r\n0,1;−1,5;\r\n;;\r\n",
        '"EbNo","FER","BER"\n"-1,5",1,"0,1"\n2,0.5,0.001\n3,0.1,\n',
        "# EbN0 BER\n -1.5   0.1\n2 10^-3",
        "EbN0,BER\ndB,-\n-1.5,0.1\n2,1e-3\n",
        "-1,5\t0,1\n2\t0,001",
    ],
)
def test_spellings(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [((), [-1.5, 2], [0.1, 0.001])]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("EbN0,BER\n1,5,0,1", "line 2 has more cells"),
        ("1,0,1\n2,0,01", "3 columns and no headings"),
        ("EsN0,BER\n1,0.1", "gives Es/N0"),
        ("EbN0,BLER\n1,0.1", "gives the FER"),
        ("EbN0,BER\n1,0.1\n1,0.2", "line 3: a second value"),
        ("EbN0,BER\n1,-3", "not an error rate"),
        ("EbN0,BER\n1,oops\n2,0.1", 'line 2: "oops"'),
        ("name,EbN0,BER\na,n/a,0.1\na,2,0.1", 'line 2: "n/a"'),
        ("a,b\n1,0.1", "which of"),
        ("", "no rows"),
    ],
)
def test_ambiguities(tmp_path, text, message):
    with pytest.raises(gmpsim.InputError, match=message):
        read(tmp_path, text)


def test_a_curve_in_each_column_and_assumptions_get_warnings(tmp_path):
    text = "SNR,ours,theirs\n1,0.1,0.2\n2,0,0.02"
    with pytest.warns(UserWarning, match="taken for Eb/N0|rates of 0") as caught:
        assert read(tmp_path, text) == [(("ours",), [1], [0.1]), (("theirs",), [1, 2], [0.2, 0.02])]
    assert len(caught) == 2
    assert read(tmp_path, text, x="snr", y=3) == [((), [1, 2], [0.2, 0.02])]


def test_an_export_is_drawn_from_beside_the_scenario(cli):
    Path("in").mkdir()
    first = "{path: b.csv, label: $x_1$, where: {receiver: lmmse-wp, iteration: 1}}"
    Path("in/a.yaml").write_text(f"{SMALL}plot: {{references: [b.csv, {first}]}}")
    cli("run", "in/a.yaml", "-o", "a.h5", "--set", "ebn0_db=[0, 2]")
    Path("in/b.csv").write_text(cli("export", "a.h5").stdout)
    lines = {line.get_label(): line.get_ydata() for line in gmpsim.plot("a.h5").axes[0].lines}
    np.testing.assert_allclose(lines["b, mfb"], lines["mfb, it. 3"])
    np.testing.assert_allclose(lines["$x_1$"], gmpsim.load_results("a.h5").curves[0].ber[:, 0])

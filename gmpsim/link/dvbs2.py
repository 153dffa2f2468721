"""The rules that tie DVB-S2's code, interleaver and constellations together."""

from gmpsim.codes import Code, Interleaver
from gmpsim.codes.dvbs2 import Dvbs2Columns, Dvbs2Ldpc
from gmpsim.errors import OptionError
from gmpsim.modem import Constellation, Modulation
from gmpsim.modem.apsk import Apsk
from gmpsim.modem.dvbs2 import dvbs2_constellation

_HIGH_RATES = ("3/4", "4/5", "5/6", "8/9", "9/10")
_RATES = {
    3: ("3/5", "2/3", "3/4", "5/6", "8/9", "9/10"),
    4: ("2/3", *_HIGH_RATES),
    5: _HIGH_RATES,
}
"""The standard's modes, by the bits of a symbol. QPSK has every rate."""


def sent_constellation(interleaver: Interleaver, modulation: Modulation) -> Constellation:
    """The standard's interleaver picks each bit's place in a label, so it needs those labels."""
    if isinstance(interleaver, Dvbs2Columns):
        return dvbs2_constellation(modulation) or modulation.constellation
    return modulation.constellation


def describe_modulation(interleaver: Interleaver, modulation: Modulation) -> str:
    is_relabelled = sent_constellation(interleaver, modulation) is not modulation.constellation
    if isinstance(interleaver, Dvbs2Columns) and is_relabelled:
        return f"{modulation.describe()} with DVB-S2's labels"
    return modulation.describe()


def check_dvbs2_interleaver(code: Code, interleaver: Interleaver, modulation: Modulation) -> None:
    if not isinstance(interleaver, Dvbs2Columns):
        return
    if not isinstance(code, Dvbs2Ldpc):
        problem = f"dvbs2 is defined only for the codewords of `dvbs2-ldpc`, not of {code.type}"
        raise OptionError("interleaver", f"{problem}; use random")
    if dvbs2_constellation(modulation) is None:
        problem = "dvbs2 is defined only for the standard's qpsk, 8psk, 16apsk and 32apsk"
        raise OptionError("interleaver", f"{problem}, not for {modulation.type}; use random")


def _rings_warning(code: Code, modulation: Apsk) -> str:
    rate = code.size.label if isinstance(code, Dvbs2Ldpc) else str(code.nominal_rate)
    if rate == modulation.code_rate or not code.capabilities.is_coded:
        return ""
    text = f"{modulation.type} has the rings for rate {modulation.code_rate}"
    if rate in modulation.ring_rates:
        return f"{text}, but the code's rate is {rate}; set `modulation.code_rate: {rate}`"
    return f"{text}, but the code's rate is {rate}, for which DVB-S2 has no rings"


def dvbs2_warnings(code: Code, interleaver: Interleaver, modulation: Modulation) -> list[str]:
    texts = [_rings_warning(code, modulation)] if isinstance(modulation, Apsk) else []
    if isinstance(interleaver, Dvbs2Columns) and isinstance(code, Dvbs2Ldpc):
        rates = _RATES.get(modulation.constellation.bits)
        if rates and code.size.label not in rates:
            texts.append(
                f"DVB-S2 sends {modulation.type} only at the rates {', '.join(rates)}; at "
                f"{code.size.label}, the interleaver's columns are read in their usual order"
            )
    return [text for text in texts if text]

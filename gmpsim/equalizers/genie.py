"""Messages that only a genie could give: the bounds that receivers are held against."""

from gmpsim.equalizers.matched import Matched
from gmpsim.modem import Message
from gmpsim.simd import Rows, conj, kernel, muladd, sqrt


@kernel
def cancel_interference(matched: Matched, sent: Rows, out: Message) -> None:
    """Each symbol's likelihood when all other symbols are known."""
    gram, band = matched.gram, matched.gram.shape[1]
    row = 0
    for i in range(len(sent)):
        out.weighted[i] = matched.output[i]
    for i in range(len(sent)):
        rest = out.weighted[i]
        for a in range(1, min(band, len(sent) - i)):
            rest = muladd(-gram[row, a], sent[i + a], rest)
            out.weighted[i + a] = muladd(-conj(gram[row, a]), sent[i], out.weighted[i + a])
        out.weighted[i], out.precision[i] = rest, gram[row, 0]
        row = row + 1 if row + 1 < len(gram) else 0


@kernel
def without_channel(sent: Rows, unit_noise: Rows, noise: Rows, energy: float, out: Message) -> None:
    """Each symbol's likelihood when it arrives alone, with this energy."""
    precision = energy / noise[0]
    for i in range(len(sent)):
        out.weighted[i] = muladd(sent[i], precision, unit_noise[i] * sqrt(precision))
        out.precision[i] = precision

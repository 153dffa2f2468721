"""The arrays of a file that is text."""

import re

from gmpsim.files.text.arrays.octave import is_octave, read_octave
from gmpsim.files.text.arrays.printed import is_printed, read_printed
from gmpsim.files.text.arrays.table import Delimited
from gmpsim.files.text.dialects import DOS_END_OF_FILE
from gmpsim.files.variables import Variable


def read_text_variables(text: str) -> list[Variable]:
    """Read Octave's text format, a table, a bare matrix, or arrays as a terminal shows them.

    A table with named columns has its axes set. With a column of delays, it gives the gains `a`
    and the delays `tau`, in seconds.

    >>> read_text_variables("0.8000 - 0.1000i   0.3500 + 0.4400i")[0].load().tolist()
    [[(0.8-0.1j), (0.35+0.44j)]]
    """
    text = text.replace(DOS_END_OF_FILE, "")
    if is_octave(text):
        return read_octave(text)
    delimited = Delimited(text)
    # A title above a table may look like an assignment, as in "fs = 20 MHz".
    is_session = re.match(r"\s*(>>|\w+ *= *(\[|$))", delimited.rows[0].text)
    if not is_session and (table := delimited.named_table()):
        return table
    return read_printed(text) if is_printed(delimited.rows) else [delimited.matrix()]

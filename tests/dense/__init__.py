"""A whole link in dense float64 numpy, which meets the same frames as gmpsim.

It follows docs/conventions.md and docs/receivers.md, in LLRs and with no thought for speed. Only
`draws` imports gmpsim, and only for random draws and definitions.

To teach it a block, add an entry to the table in `codes`, `constellations`, `knowledge`,
`waveforms` or `receivers`. An entry is given the block's resolved options. Channels and
interleavers need none.
"""

from dense.link import DenseLink, Outcome

__all__ = ["DenseLink", "Outcome"]

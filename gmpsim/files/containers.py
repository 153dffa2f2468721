"""Tell a binary format from its first bytes."""

import io

from gmpsim.files.variables import Variable


def read_variables(content: bytes) -> list[Variable] | None:
    """The numeric variables of a binary file; None if it is in no binary format known here."""
    import numpy as np
    from scipy import sparse
    from scipy.io import loadmat

    stream = io.BytesIO(content)
    if content.startswith(b"\x93NUMPY"):
        return [Variable.of("", np.load(stream))]
    if content.startswith(b"PK"):
        if "format" in (archive := np.load(stream)):
            return [Variable.of("", sparse.coo_array(sparse.load_npz(io.BytesIO(content))))]
        return [Variable.of(name, values) for name, values in archive.items()]
    if content.startswith(b"MATLAB 5"):
        return [Variable.of(n, v) for n, v in loadmat(stream).items() if not n.startswith("__")]
    return None

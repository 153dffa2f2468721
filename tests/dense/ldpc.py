"""LDPC codes, and message passing on them. Those of the standards are built from their tables."""

import numpy as np

from dense.blockwise import Blockwise

ALMOST_ONE = 1 - np.finfo(float).eps
LAST_DIGIT = 1.0
"""A factor on a check's product, by which tests learn what its rounding does."""


def systematic_generator(checks):
    """The generator matrix and its information places, which lie as far left as they can."""
    reduced, pivots = checks.copy(), {}
    for column in reversed(range(checks.shape[1])):
        rows = np.flatnonzero(reduced[:, column])
        if unused := [row for row in rows if row not in pivots.values()]:
            pivots[column] = unused[0]
            reduced[rows[rows != unused[0]]] ^= reduced[unused[0]]
    places = [column for column in range(checks.shape[1]) if column not in pivots]
    generator = np.eye(checks.shape[1], dtype=int)[places]
    for column, row in pivots.items():
        generator[:, column] = reduced[row, places]
    return generator, places


def others(values, neutral):
    """[..., edge, other edge], with `neutral` in an edge's own place."""
    return np.where(np.eye(values.shape[-1], dtype=bool), neutral, values[..., None, :])


def sum_product(llrs, options):
    products = others(np.tanh(llrs / 2), 1).prod(axis=-1) * LAST_DIGIT
    return 2 * np.arctanh(products.clip(-ALMOST_ONE, ALMOST_ONE))


def min_sum(llrs, options):
    sizes = np.maximum(others(np.abs(llrs), np.inf).min(axis=-1) - options["offset"], 0)
    return options["scale"] * sizes * others(np.sign(llrs), 1).prod(axis=-1)


class Propagated(Blockwise):
    """The checks of a layer are renewed together. With flooding, all of them are one layer."""

    budget = (50, 5)

    def connect(self, rows, together=1):
        """`rows` has each check's bits. Short ones are filled up with a bit that is surely 0."""
        self.bits = np.full((len(rows), max(map(len, rows))), self.length)
        for padded, row in zip(self.bits, rows, strict=True):
            padded[: len(row)] = row
        size = len(rows) if self.options["schedule"] == "flooding" else together
        self.layers = [slice(first, first + size) for first in range(0, len(rows), size)]

    def use_matrix(self, checks):
        self.generator, self.places = systematic_generator(checks)
        assert len(self.places) == self.k
        self.connect([np.flatnonzero(row) for row in checks if row.any()])

    def codewords(self, info):
        return info @ self.generator % 2

    def no_messages(self, words):
        return np.zeros((words, *self.bits.shape))

    def summed(self, messages):
        """[word, bit], with the bit that fills rows up at the end."""
        places = self.bits.ravel()
        return np.array([np.bincount(places, own.ravel(), self.length + 1) for own in messages])

    def iterate(self, channel, messages, limit):
        rule = {"sum-product": sum_product, "min-sum": min_sum}[self.options["rule"]]
        channel = np.column_stack([channel, np.full(len(channel), np.inf)])
        going, totals = np.arange(len(channel)), channel + self.summed(messages)
        for _ in range(self.iterations):
            for layer in self.layers:
                bits, old = (going[:, None, None], self.bits[layer]), messages[going, layer]
                messages[going, layer] = new = rule(totals[bits] - old, self.options)
                np.add.at(totals, bits, new - old)
            totals = channel + self.summed(messages)
            if self.stops:
                parities = (totals[going] < 0)[:, self.bits].sum(axis=2) % 2
                going = going[parities.any(axis=1)]
            if not len(going):
                break
        return self.summed(messages)[:, :-1], totals[:, self.places]


class Own(Propagated):
    def __init__(self, options, draws):
        checks = draws.parity_checks()
        k = len(systematic_generator(checks)[1])
        super().__init__(options, draws, k, checks.shape[1], draws.sent_columns())
        self.use_matrix(checks)
        is_plain = (options["schedule"], options["rule"]) == ("flooding", "sum-product")
        if is_plain and options["restart"] and options["stop_early"] is None:
            self.stops = False


def lifted(base, columns, size):
    """From each row's (column, shift). A block is the identity, turned right by its shift."""
    blocks = np.zeros((len(base), size, columns, size), np.uint8)
    for row, own in enumerate(base):
        for column, shift in own:
            blocks[row, :, column] = np.roll(np.eye(size), shift, axis=1)
    return blocks.reshape(len(base) * size, -1)


class Wifi(Propagated):
    def __init__(self, options, draws):
        k, n, label = draws.code_size()
        super().__init__(options, draws, k, n, range(n))
        self.use_matrix(lifted(draws.code_table("wifi")[f"{n} {label}"], 24, n // 24))


class Nr(Propagated):
    """3GPP TS 38.212, 5.2.2, 5.3.2 and 5.4.2. Filler bits are 0, so their columns are removed."""

    def __init__(self, options, draws):
        k, n, _ = draws.code_size()
        is_second = k <= 292 or (k <= 3824 and k / n <= 0.67) or k / n <= 0.25
        graph = options["base_graph"] or 1 + is_second
        columns, systematic = {1: (68, 22), 2: (52, 10)}[graph]
        filled = 22 if graph == 1 else 6 + 2 * (k > 192) + (k > 560) + (k > 640)
        z, own_set = min(
            (a * 2**j, i)
            for i, a in enumerate([2, 3, 5, 7, 9, 11, 13, 15])
            for j in range(8)
            if filled * a * 2**j >= k
        )
        base = draws.code_table("nr")[str(graph)]
        whole = lifted([[(b[0], b[1 + own_set]) for b in row] for row in base], columns, z)

        filler, selected = range(k, systematic * z), []
        place = {1: [0, 17, 33, 56], 2: [0, 13, 25, 43]}[graph][options["rv"]] * z
        while len(selected) < n:
            if (bit := 2 * z + place % ((columns - 2) * z)) not in filler:
                selected.append(bit)
            place += 1
        qm = options["qm"]
        sent = [selected[i * n // qm + j] for j in range(n // qm) for i in range(qm)]

        # Past the first four, a row of blocks only defines a column of its own.
        heard = {bit // z for bit in sent}
        rows = [r for r in range(len(whole)) if r < 4 * z or systematic + r // z in heard]
        bits = [*range(k), *(systematic * z + row for row in rows)]
        super().__init__(options, draws, k, len(bits), [bits.index(bit) for bit in sent])
        self.use_matrix(whole[np.ix_(rows, bits)])


class Dvbs2(Propagated):
    """ETSI EN 302 307-1, 5.3.2. Every q-th check belongs to the same row of circulants."""

    def __init__(self, options, draws):
        k, n, label = draws.code_size()
        super().__init__(options, draws, k, n, range(n))
        q, table = (n - k) // 360, draws.code_table("dvbs2")[f"{n} {label}"]
        self.places, self.added = range(k), [[] for _ in range(n - k)]
        for bit in range(k):
            for address in table[bit // 360]:
                self.added[(address + bit % 360 * q) % (n - k)].append(bit)
        rows = [[*own, k + c, *[k + c - 1] * (c > 0)] for c, own in enumerate(self.added)]
        together = 360 if options["rule"] == "sum-product" else 1
        self.connect([row for first in range(q) for row in rows[first::q]], together)

    def codewords(self, info):
        sums = np.transpose([info[:, own].sum(axis=1) for own in self.added])
        return np.hstack([info, sums.cumsum(axis=1) % 2])

"""A covering array: few rows in which every two features take every pair of their values."""

import itertools
import random
from typing import NamedTuple


class Covering(NamedTuple):
    rows: list[dict]
    refused: dict[frozenset, str]
    """The pairs that no row can hold, each with the reason."""


def pairs_in(row):
    return set(map(frozenset, itertools.combinations(row.items(), 2)))


def all_pairs(features):
    """Those of the features with the most values come first, as they decide the number of rows."""
    largest_first = sorted(features, key=lambda name: -len(features[name]))
    return [
        frozenset({(one, a), (other, b)})
        for one, other in itertools.combinations(largest_first, 2)
        for a, b in itertools.product(features[one], features[other])
    ]


def plain_rows_with(pair, features):
    """The row of first values with this pair in it, and then each row one change away."""
    row = {name: values[0] for name, values in features.items()} | dict(pair)
    yield row
    for name, values in features.items():
        if name not in dict(pair):
            yield from (row | {name: value} for value in values[1:])


def cover(features, refusal, exercised, seed):
    """Fill rows greedily. No row is a refused one, so a refusal hides no other pair.

    Args:
        features: The values of each feature, the plainest first. A tie goes to the plainer value,
            whose kernels are most likely compiled already.
        refusal: From a row to the reason why it cannot run, or None.
        exercised: From a row to those of its pairs that it puts to the test.
    """
    rng, pairs = random.Random(seed), all_pairs(features)
    covering, missing = Covering([], {}), set(pairs)
    for pair in pairs:
        if pair not in missing:
            continue
        starts = plain_rows_with(pair, features)
        row = next((row for row in starts if pair in exercised(row) and not refusal(row)), None)
        if row is None:
            covering.refused[pair] = refusal(next(plain_rows_with(pair, features)))
            continue
        free = [name for name in features if name not in dict(pair)]
        for name in 2 * rng.sample(free, len(free)):
            choices = [row | {name: value} for value in features[name]]
            choices = [choice for choice in choices if pair in exercised(choice)]
            choices.sort(key=lambda choice: -len(exercised(choice) & missing))
            row = next(choice for choice in choices if choice == row or not refusal(choice))
        covering.rows.append(row)
        missing -= exercised(row)
    return covering

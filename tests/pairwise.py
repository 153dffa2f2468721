"""A covering array: few rows in which every two features take every pair of their values."""

import itertools
import random
from typing import NamedTuple


class Covering(NamedTuple):
    rows: list[dict]
    blocked: dict[frozenset, dict]
    """The pairs that meet an obstacle in any row, each with the plainest such row."""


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


def plain_rows_with(pair, features, company):
    """The row of first values with this pair in it, and then each row one change away."""
    row = {name: values[0] for name, values in features.items()}
    for member in sorted(pair & company.keys()):
        row |= company[member]
    row |= dict(pair)
    yield row
    for name, values in features.items():
        if name not in dict(pair):
            yield from (row | {name: value} for value in values[1:])


def cover(features, obstacle, company, seed):
    """Fill rows greedily. None of them meets an obstacle, so an obstacle hides no other pair.

    Args:
        features: The values of each feature, the plainest first. A tie goes to the plainer value,
            whose kernels are most likely compiled already.
        obstacle: From a row to what keeps it from running in full, or None. It says whether it
            `is_refusal`, or lets the row run without a feature.
        company: For a (feature, value) that the plainest row refuses, the values that it needs.
    """
    rng, pairs = random.Random(seed), all_pairs(features)
    covering, missing = Covering([], {}), set(pairs)
    for pair in pairs:
        if pair not in missing:
            continue
        starts = list(plain_rows_with(pair, features, company))
        row = next((row for row in starts if not obstacle(row)), None)
        if row is None:
            covering.blocked[pair] = min(starts, key=lambda row: obstacle(row).is_refusal)
            continue
        free = [name for name in features if name not in dict(pair)]
        for name in 2 * rng.sample(free, len(free)):
            choices = [row | {name: value} for value in features[name]]
            choices.sort(key=lambda choice: -len(pairs_in(choice) & missing))
            row = next(choice for choice in choices if not obstacle(choice))
        covering.rows.append(row)
        missing -= pairs_in(row)
    return covering

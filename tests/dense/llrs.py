"""Between LLRs, ln P(0)/P(1), and log weights over labels."""

import numpy as np


def all_labels(bits):
    """[label, position], with the most significant bit first."""
    return np.arange(2**bits)[:, None] >> np.arange(bits)[::-1] & 1


def log_sum(values, axis):
    peak = values.max(axis=axis, keepdims=True)
    return np.log(np.exp(values - peak).sum(axis=axis)) + peak.squeeze(axis)


def log_weights(llrs, labels):
    """[..., label], from the LLRs [..., position] of independent bits."""
    return -llrs @ labels.T


def bit_llrs(weights, labels, total=log_sum):
    """[..., position], from log weights [..., label]."""
    llrs = [
        total(weights[..., column == 0], -1) - total(weights[..., column == 1], -1)
        for column in labels.T
    ]
    return np.stack(llrs, axis=-1)


def information(llrs, bits):
    """The paper's information content of each frame."""
    return 1 - np.logaddexp(0, (2 * bits - 1) * llrs).mean(axis=1) / np.log(2)

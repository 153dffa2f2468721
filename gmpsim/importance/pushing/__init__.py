"""Importance sampling on a channel that is the same in every frame: pushing the noise.

A receiver errs where its LLRs L, summed over the bits of a light codeword, fall below zero. So a
frame picks a word, and for each of its bits one way of being mistaken, and its noise is pushed
until that sum is zero. A `Family` holds the ways in which one kind of receiver is mistaken.

Call such a pick j. It has the chance π_j and the likelihood ratio R_j(y), and lays the claim
Φ_j(y) = exp(−θ ΣL) to an observation y. The claims, each over the sum of them all, add up to 1 for
every y. So the weight Φ_j / (π_j R_j ΣΦ) is exact, however roughly Φ and π model the receiver.
"""

from gmpsim.importance.pushing.pusher import Pusher

__all__ = ["Pusher"]

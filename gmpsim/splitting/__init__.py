"""Low error rates for any link, by splitting along the SNR axis (after Bravyi and Vargo, 2013).

The link is a black box from random draws x to the bit errors eₛ(x) at the SNR s. A population is a
set of failing frames with the density p(x) gₛ(x) / Zₛ, where p is the true density and g = √e.
Standard Monte Carlo gives it, and Z, at the lowest rung of a ladder of SNRs. Then for each rung:

1. Frames are kept or copied in proportion to g at the new SNR t over g at the old one.
2. Markov moves on their data, channel and noise make the copies differ, and keep them failing.
3. Zₜ = Zₛ · Eₛ[gₜ / gₛ] / Pₜ(eₛ > 0). The divisor counts the frames that fail only at t.

The FER is Z · E[1/g], and the mean of the bit errors is Z · E[e/g]. Nothing here knows which errors
a receiver makes. docs/importance.md describes the method for users.

    black_box.py     the link as a function of its draws
    moves.py         the Markov moves
    population.py    one population, and how it climbs a rung
    ladder.py        the pilot run that chooses the rungs and the sizes of the moves
    estimates.py     what one population says of the scenario's points
    streams.py       the random numbers that steer all this
"""

from gmpsim.splitting.black_box import BlackBox
from gmpsim.splitting.estimates import climb_ladder
from gmpsim.splitting.ladder import Ladder, train_ladder

__all__ = ["BlackBox", "Ladder", "climb_ladder", "train_ladder"]

"""Forward-backward recursions in little memory.

A backward pass needs everything that the forward pass found. Kept for a whole frame, that spills
out of the cache, and fetching it costs more than working it out again. So the forward pass keeps
only a checkpoint for each segment of the frame, and is repeated for one segment at a time.
"""

from gmpsim.simd.kernel import inline


@inline
def there_and_back(turn: int, segments: int) -> tuple[int, bool]:
    """For each of 2·segments − 1 turns: the segment to run forward, and whether to go back too."""
    last = segments - 1
    return (turn if turn < last else 2 * last - turn), turn >= last

"""Where one receiver's point stands."""

import enum


class State(enum.Enum):
    """The values are the words that results show as the stop reason."""

    UNFINISHED = "unfinished"
    SHARD_DONE = "shard"
    """A shard has done its share. The point ends when the shards are merged."""
    SKIPPED = "min_ber"
    FRAMES = "frames"
    MAX_FRAMES = "max_frames"
    SECONDS = "seconds"
    FRAME_ERRORS = "frame_errors"
    PRECISION = "precision"

    @property
    def is_open(self) -> bool:
        """Whether no rule has ended the point yet."""
        return self in (State.UNFINISHED, State.SHARD_DONE)

    @property
    def met_target(self) -> bool:
        """Whether the errors themselves decided where the point ended."""
        return self in (State.FRAME_ERRORS, State.PRECISION)

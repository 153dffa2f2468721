"""From a user's file to a set of responses, or to a replay. `measured` is their channel."""

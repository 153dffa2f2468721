"""The one place for every second name: of scenario keys, and of what blocks are written with."""

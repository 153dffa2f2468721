"""Equalizers: from an observation and the priors of all symbols to a message about each."""

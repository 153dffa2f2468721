"""Equalizers that weigh every hypothesis of the symbols behind an observation."""

"""Deciding which frames to simulate, where, and until when."""

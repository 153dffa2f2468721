"""A user's own functions: finding, isolating and identifying their code."""

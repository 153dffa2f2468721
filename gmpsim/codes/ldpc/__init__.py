"""Parity-check matrices: reading or making one, and its encoder and decoders."""

"""LDPC codes: reading or constructing a parity-check matrix, and its encoder and decoders."""

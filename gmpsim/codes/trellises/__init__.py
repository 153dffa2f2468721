"""Convolutional and turbo codes: the trellis, the encoders and the BCJR decoders."""

"""Shift-register codes: their trellis, encoders and BCJR decoders, alone or two in parallel."""

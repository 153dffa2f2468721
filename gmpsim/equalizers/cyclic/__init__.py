"""Equalizers for blocks whose channel is cyclic or nearly so. A silent end makes a frame one."""

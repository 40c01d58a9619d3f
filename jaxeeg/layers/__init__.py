"""Convolution, attention and the blocks that models share. Arrays are (batch, time, channels)."""

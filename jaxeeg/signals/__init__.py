"""Recordings in memory, as MNE's Raw and Epochs, whatever they came from."""

"""Channel names, electrode positions, which channels are EEG, and the head model."""

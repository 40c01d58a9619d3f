"""Sources, splits, mixing, ICA pairs, a simulator and the TFDS builders."""

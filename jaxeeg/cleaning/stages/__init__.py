"""One module per kind of artifact. Each has `fit`, which learns from a block, and `estimate`."""

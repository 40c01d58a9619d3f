"""One network to a file, written as in its paper."""

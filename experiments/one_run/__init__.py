"""One run: its config, its folder, training, scoring and its report."""

"""Named experiments, sweeps and benchmarks: see `python -m experiments --help`."""

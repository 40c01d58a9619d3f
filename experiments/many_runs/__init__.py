"""Many runs: launching trials, sweeps over a grid, and comparisons of methods by a plan."""

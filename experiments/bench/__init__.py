"""Speed benchmarks, and the PyTorch twins that they and the tests compare with."""

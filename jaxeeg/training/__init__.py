"""One pure step per objective, one loop, devices and checkpoints."""

"""Bad channels and electrode pops."""

"""What Python users call: `clean`, `separate` and `Cleaner`."""

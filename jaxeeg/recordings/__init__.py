"""Files in and out, channel names and positions."""

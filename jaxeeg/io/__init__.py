"""Files: reading a recording, and writing it back."""

"""Studies of recorded lives."""

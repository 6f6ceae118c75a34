"""Which columns give the times, and the time of each row."""

"""What a topology must meet, and how two of them differ."""

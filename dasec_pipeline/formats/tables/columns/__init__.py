"""What the other columns hold, in wide tables and in long ones."""

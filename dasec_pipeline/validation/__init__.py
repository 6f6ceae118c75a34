"""Checks of inputs, and solver-free checks of results. Both report `findings`."""

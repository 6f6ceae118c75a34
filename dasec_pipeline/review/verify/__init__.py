"""Rechecking a publication from its own folder. Start at `publication`."""

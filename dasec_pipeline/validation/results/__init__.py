"""Checks of a result, which use no solver. Start at `result_checks`."""

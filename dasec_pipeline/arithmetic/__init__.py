"""Arithmetic on finished schedules, for whatever reviews them. The result checks and `verify` have their own."""

"""A range of days, from the command line."""

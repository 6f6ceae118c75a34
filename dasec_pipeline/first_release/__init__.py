"""What exists only for the programs and homes of the first release."""

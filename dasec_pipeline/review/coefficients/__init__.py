"""Testing, comparing and fitting cost coefficients (Art. 6(5) to 6(9))."""

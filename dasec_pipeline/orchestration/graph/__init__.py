"""The assets and their checks, and the run of one day behind them."""

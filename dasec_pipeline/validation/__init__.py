"""Checks of inputs, and solver-free checks of results. Both report `findings`.

Inputs: start at `input_checks`. `alignment` turns rows into a day's inputs, from the parts in `inputs/`.
Results: start at `result_checks`. It runs `zone_checks`, `area_checks` and `hub_checks`, which share `flows`,
`balance_checks` and `border_rules`.
"""

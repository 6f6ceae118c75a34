"""Seeded, made-up coupling results for samples, tests and benchmarks."""

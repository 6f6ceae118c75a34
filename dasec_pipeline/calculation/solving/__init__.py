"""Matrices, solvers and rounding to a grid. Nothing here imports the topology or a day's inputs."""

"""Checks of a day's inputs. Start at `input_checks`; `alignment` turns rows into a day's inputs."""

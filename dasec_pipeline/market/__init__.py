"""Topology, market time, and one day's inputs and schedules, as plain typed values."""

"""Compares a day with other days, whose findings say how far each can be trusted."""

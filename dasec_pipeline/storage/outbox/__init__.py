"""Notifying each party of its own exchanges (Art. 3(5))."""

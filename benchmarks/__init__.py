"""Speed and memory, measured on generated days."""

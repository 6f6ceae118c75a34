"""Ways to see, question and tune results."""

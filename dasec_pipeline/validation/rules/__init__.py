"""What the method asks of a day, read from its inputs apart from the calculation's own reading."""

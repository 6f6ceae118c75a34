"""Finding damage to a home, and mending what can be derived."""

"""Our exchanges against official ones."""

"""Whether the publications are sound, and whether the database has caught up with them."""

"""What a new version holds, and whether a result is worth one."""

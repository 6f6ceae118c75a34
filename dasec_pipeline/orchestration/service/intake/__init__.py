"""What the arrivals sensor judges by. Nothing here needs Dagster."""

"""The alerts that follow from the home alone. Nothing here needs Dagster."""

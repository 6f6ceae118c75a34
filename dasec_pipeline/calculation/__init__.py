"""Articles 6 to 8: inputs in, schedules out. No files, database or Dagster."""

"""The Dagster asset graph, jobs and sensors."""

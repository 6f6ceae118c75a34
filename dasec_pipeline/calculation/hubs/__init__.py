"""Step 3, Article 8: Scheduled Exchanges between NEMO trading hubs. Start at `step`."""

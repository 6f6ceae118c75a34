"""Step 1, Article 6: Scheduled Exchanges between bidding zones. Start at `step`."""

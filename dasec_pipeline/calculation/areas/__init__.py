"""Step 2, Article 7: Scheduled Exchanges between scheduling areas."""

"""What happened to each day: one append-only record in `ledger/DAY/`."""

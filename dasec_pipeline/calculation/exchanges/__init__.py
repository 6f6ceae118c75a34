"""What the three steps share: lines, the exchanges on them, balances and residuals."""

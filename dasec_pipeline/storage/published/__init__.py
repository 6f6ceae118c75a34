"""The published versions: their folders, manifests and ledger, and reading them back."""

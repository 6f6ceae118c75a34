"""The `dasec` command."""

"""What an operator can decide about a day. Each decision is recorded with a name and a reason."""

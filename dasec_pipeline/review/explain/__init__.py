"""Why a published value is what it is. Start at `answer`."""

"""Pages and pictures of results, which need no network."""

"""The shipped topologies: `source.toml`, and the files that `generate` writes from it."""

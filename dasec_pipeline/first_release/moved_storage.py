"""Where the first release's names in `storage` are today. `import_paths.py` explains the entries."""

MOVED = {
    "storage.notes": "first_release.notes",
}

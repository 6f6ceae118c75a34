"""Readers for the power exchanges' own files, where these are no ordinary tables."""

"""Readers for the documents and tables of ENTSO-E's Transparency Platform."""

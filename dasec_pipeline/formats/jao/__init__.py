"""Readers for the pages of JAO's publication tool."""

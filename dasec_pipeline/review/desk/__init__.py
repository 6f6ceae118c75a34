"""The desk: one page that says whether tomorrow is out, what is missing, and what to press."""

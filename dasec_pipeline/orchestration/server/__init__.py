"""The processes behind `dasec ui`."""

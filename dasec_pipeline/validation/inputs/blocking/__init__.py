"""Requirements that stop a day."""

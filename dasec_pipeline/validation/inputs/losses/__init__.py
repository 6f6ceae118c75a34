"""What net positions and given exchanges say about the losses of borders."""

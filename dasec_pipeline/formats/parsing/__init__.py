"""What all readers share: encodings, numbers, times, names, size limits, and the form of what they find."""

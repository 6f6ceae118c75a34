"""Writers for the files of a publication."""

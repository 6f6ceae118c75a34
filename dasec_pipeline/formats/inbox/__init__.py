"""From a folder of files, or from DataFrames, to one day's rows. `recognition` chooses each file's reader."""

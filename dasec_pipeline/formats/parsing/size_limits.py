"""How much a reader takes on. A year of all Europe is about 160 MB and 4.2 million rows in its largest table."""

MEGABYTE = 2**20
FILE_BYTES = 1024 * MEGABYTE
UNZIPPED_BYTES = 2048 * MEGABYTE  # of one file, over all its members and levels
DOCUMENT_BYTES = 256 * MEGABYTE  # XML and JSON, which take several times their size in memory
ZIP_LEVELS = 3
ZIP_MEMBERS = 100_000
NESTING = 32  # of XML elements and JSON values
ROWS = 20_000_000
CELLS = 150_000_000
COLUMNS = 5000


def megabytes(size: int) -> str:
    return f"{size / MEGABYTE:g} MB"

"""How much a reader takes on. A year of all Europe is about 160 MB and 4.2 million rows in its largest table."""

MEGABYTE = 2**20
FILE_BYTES = 1024 * MEGABYTE
UNZIPPED_BYTES = 2048 * MEGABYTE  # of one file, over all its members and levels
DOCUMENT_BYTES = 256 * MEGABYTE  # XML, JSON and an unzipped workbook, which are slow to parse
SERIES_BYTES = 16 * MEGABYTE  # of one time series in XML, which is held as a tree of some 20 times its size
DOCUMENT_VALUES = 5_000_000  # of XML and JSON
PERIOD_DAYS = 370  # of one period in XML, where a single point can fill it all
RULES_BYTES = MEGABYTE
ZIP_LEVELS = 3
ZIP_MEMBERS = 100_000
NESTING = 32  # of XML elements and JSON values
ROWS = 20_000_000
CELLS = 150_000_000
COLUMNS = 5000


def megabytes(size: int) -> str:
    return f"{size / MEGABYTE:g} MB"

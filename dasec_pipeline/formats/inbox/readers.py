"""The formats that have a reader of their own. A new format is one module, and one line here.

Each line pairs a test of whether the content is in that format with the function that reads it into a `Reading`.
The first test that holds wins. What no line claims is tried as an ordinary table, which most sources' files are.
"""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

from dasec_pipeline.formats.entsoe.cim_input import is_xml, read_cim
from dasec_pipeline.formats.entsoe.platform_tables import is_platform_header, read_platform_table
from dasec_pipeline.formats.jao.pages import is_jao_header, read_jao_table
from dasec_pipeline.formats.jao.replies import is_jao_reply, read_jao_reply
from dasec_pipeline.formats.parsing.file_contents import Reading
from dasec_pipeline.formats.parsing.json_values import Json
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.portals.nord_pool import (
    is_nord_pool_header,
    is_nord_pool_reply,
    read_nord_pool_reply,
    read_nord_pool_table,
)
from dasec_pipeline.formats.portals.omie import is_omie_file, read_omie_file
from dasec_pipeline.formats.tables.grids import CellGrid

Tested = TypeVar("Tested")
Content = TypeVar("Content")


class Reader(NamedTuple, Generic[Tested, Content]):
    claims: Callable[[Tested], bool]
    read: Callable[[Reading, Content, Names], None]


# These get the file's text, in UTF-8.
TEXT_READERS: list[Reader[bytes, bytes]] = [
    Reader(is_xml, read_cim),
    Reader(is_omie_file, read_omie_file),
]
JSON_READERS: list[Reader[Json, Json]] = [
    Reader(is_nord_pool_reply, read_nord_pool_reply),
    Reader(is_jao_reply, read_jao_reply),
]
# These test a row of headings, and get the table under it, whether from CSV, a sheet, Parquet or JSON records.
TABLE_READERS: list[Reader[Sequence[object], CellGrid]] = [
    Reader(is_platform_header, read_platform_table),
    Reader(is_jao_header, read_jao_table),
    Reader(is_nord_pool_header, read_nord_pool_table),
]

"""The JSON in which JAO's publication tool replies."""

from dasec_pipeline.formats.jao.columns import direction
from dasec_pipeline.formats.jao.pages import TIME, read_jao_table
from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable, days_written
from dasec_pipeline.formats.parsing.json_values import Json, parse_json
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.times import days_mentioned
from dasec_pipeline.formats.tables.files.json_grids import records_grid

__all__ = ["TIME", "direction", "is_jao_reply", "parse_reply", "read_jao_reply"]


def parse_reply(content: bytes) -> object:
    return parse_json(content)


def _rows(reply: Json) -> Json:
    return reply.get("data") if isinstance(reply, dict) else reply


def _is_empty(reply: Json) -> bool:
    return isinstance(reply, dict) and bool(reply.get("rejected") or _rows(reply) == [])


def is_jao_reply(reply: Json) -> bool:
    rows = _rows(reply)
    return _is_empty(reply) or (isinstance(rows, list) and any(isinstance(row, dict) and TIME in row for row in rows))


def read_jao_reply(reading: Reading, reply: Json, names: Names) -> None:
    rows = _rows(reply)
    reading.format = "JSON"
    if isinstance(reply, dict) and _is_empty(reply):
        reason = f"JAO's reply holds no data: {reply.get('messages') or 'it gives no reason'}"
        reading.leave_out(reason, days_written(reading.file) or None, caution=reading.clues.directed)
        return
    if not is_jao_reply(reply) or not isinstance(rows, list):
        reading.leave_out("it is JSON, but not a reply of JAO's publication tool", None)
        return
    records = [row for row in rows if isinstance(row, dict)]
    if len(records) < len(rows):
        raise Unreadable("some of JAO's rows are not objects", days_mentioned(str(rows).encode()))
    read_jao_table(reading, records_grid(records), names, reply=True)

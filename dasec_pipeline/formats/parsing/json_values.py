"""JSON, parsed within limits."""

import json
from typing import TypeAlias

from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.file_contents import Unreadable
from dasec_pipeline.formats.parsing.times import days_mentioned

Json: TypeAlias = dict[str, "Json"] | list["Json"] | str | float | bool | None


def parse_json(content: bytes) -> Json:
    def beyond(limit: str) -> Unreadable:
        return Unreadable(f"it {limit}", days_mentioned(content))

    if len(content) > size_limits.DOCUMENT_BYTES:
        raise beyond(f"is larger than the limit of {size_limits.megabytes(size_limits.DOCUMENT_BYTES)} for JSON")
    if sum(map(content.count, (b",", b"[", b"{"))) > size_limits.DOCUMENT_VALUES:
        raise beyond(f"has more than the limit of {size_limits.DOCUMENT_VALUES:,} values for JSON; split it")
    too_deep = f"is nested deeper than the limit of {size_limits.NESTING}"
    try:
        parsed = json.loads(content)
    except RecursionError as error:
        raise beyond(too_deep) from error
    except ValueError as error:
        raise Unreadable(f"the JSON is damaged or cut short: {error}", days_mentioned(content)) from error
    level = [parsed]
    for _ in range(size_limits.NESTING):
        inner = (each.values() if isinstance(each, dict) else each for each in level if isinstance(each, dict | list))
        level = [child for children in inner for child in children if isinstance(child, dict | list)]
    if level:
        raise beyond(too_deep)
    return parsed

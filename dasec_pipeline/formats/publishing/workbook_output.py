"""A workbook of the results, for topologies whose names a spreadsheet would take for formulas in a CSV file."""

import io

import pandas as pd

from dasec_pipeline.formats.publishing.cim_output import NOT_XML
from dasec_pipeline.market.clock import STAMP_FORMAT
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.market.tables import OUTPUT_TABLES

WORKBOOK = "exchanges.xlsx"


def spreadsheet_copy(result: DayResult) -> tuple[dict[str, bytes], tuple[Fault, ...]]:
    """The workbook by its path in a publication, and a warning; neither if the CSV files are safe to open."""
    frames: dict[str, pd.DataFrame] = {table.name: getattr(result, table.name) for table in OUTPUT_TABLES}
    texts = [frames[table.name][key.name] for table in OUTPUT_TABLES for key in table.keys if key.kind == "text"]
    risky = sorted({name for column in texts for name in column.unique() if name.lstrip().startswith(tuple("=+-@"))})
    if not risky:
        return {}, ()
    import openpyxl

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.worksheets[0])
    for table in OUTPUT_TABLES:
        sheet, frame = workbook.create_sheet(table.name), frames[table.name][table.column_names]
        if "mtu_start" in frame:
            frame = frame.assign(mtu_start=pd.to_datetime(frame["mtu_start"], utc=True).dt.strftime(STAMP_FORMAT))
        for row in [table.column_names, *frame.itertuples(index=False)]:
            sheet.append([NOT_XML.sub("?", value) if isinstance(value, str) else value for value in row])
        for cell in (cell for cells in sheet.iter_rows() for cell in cells if isinstance(cell.value, str)):
            cell.data_type = "s"
    content = io.BytesIO()
    workbook.save(content)
    advice = f"a spreadsheet would take this name for a formula in the CSV files; open {WORKBOOK} instead"
    return {WORKBOOK: content.getvalue()}, tuple(
        Fault(code="name_like_formula", element=name, message=advice) for name in risky
    )

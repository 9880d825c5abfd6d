"""Small workbooks for tests."""

import openpyxl


def write_workbook(path, merged=(), **sheets):
    """One sheet for each keyword, with the `merged` ranges on the last."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    workbook.save(path)
    return path

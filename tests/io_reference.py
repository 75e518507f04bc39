"""Writes tables in the forms that people save them in, for the reader's tests."""

import csv
import datetime
import io
import warnings
import zipfile

import flawcast as fc


def read(text, reader=None, **options):
    """Reads text or bytes as a file, with warnings left in the result."""
    data = text.encode() if isinstance(text, str) else text
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.DataWarning)
        return (reader or fc.read_readings)(io.BytesIO(data), **options)


def rows(readings):
    """The readings as (component, time, value), rounded well below any gauge's resolution."""
    return [tuple(row) for row in readings.to_frame().round(9).itertuples(index=False)]


def delimited(table, delimiter=",", line_end="\n", quote_all=False):
    stream = io.StringIO()
    quoting = csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
    writer = csv.writer(stream, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerows(table)
    return stream.getvalue()


def xlsx(sheets, merged=(), hidden=()):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append([None if cell == "" else cell for cell in row])
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            cell.data_type = "s"  # a name such as =1+1 is text
        for cells in merged:
            sheet.merge_cells(cells)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def xls(sheets):
    import xlwt

    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for name, table in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(table):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell, *[dated] * isinstance(cell, datetime.date))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods(sheets):
    import pandas as pd

    with pd.ExcelWriter(stream := io.BytesIO(), engine="odf") as book:
        for name, table in sheets.items():
            frame = pd.DataFrame([dict(enumerate(row)) for row in table], dtype=object)
            frame.to_excel(book, sheet_name=name, header=False, index=False)
    return stream.getvalue()


def percent_xlsx(header, values, formats="0%"):
    """One column of numbers with a number format, or with one each."""
    import xlsxwriter

    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, header)
        for row, value in enumerate(values):
            code = formats if isinstance(formats, str) else formats[row]
            sheet.write(row + 1, 0, value, book.add_format({"num_format": code}))
    return stream.getvalue()


def percent_xls(header, values, formats="0%"):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    sheet.write(0, 0, header)
    for row, value in enumerate(values):
        code = formats if isinstance(formats, str) else formats[row]
        sheet.write(row + 1, 0, value, xlwt.easyxf(num_format_str=code))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def with_part(book, name, change):
    """A zipped workbook with one of its parts changed."""
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as out:
        for part in old.namelist():
            out.writestr(part, change(old.read(part)) if part == name else old.read(part))
    return new.getvalue()

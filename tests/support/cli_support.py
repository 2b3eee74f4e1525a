"""Running the command in this process, on a small table."""

import csv
import io
import zipfile
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from odclust._cli import main, sizes

VALUES = (
    np.random.default_rng(0).normal(size=(60, 2)) + np.repeat([[0, 0], [20, 0], [0, 20]], 20, 0)
).round(2)
LINES = ["name,x,y", *(f"café{at},{x},{y}" for at, (x, y) in enumerate(VALUES))]
CLEAN = "\n".join(LINES) + "\n"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def scores(self):
        return list(map(float, self.column("score")))

    def column(self, name):
        return [row[name] for row in self.rows]


def with_line(number, text):
    return "\n".join([*LINES[: number - 1], text, *LINES[number:]]) + "\n"


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def parquet(**columns):
    pyarrow.parquet.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


def xlsx(first_column=2, shared_text="", **sheets):
    """The least that a workbook needs. Each sheet maps row numbers to cells.

    A cell of None is left out, one of `...` has the shared text, and `#DIV/0!` is an error.
    """

    def letters(column):
        return letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""

    def cell(column, row, value):
        place = f"{letters(column)}{row}"
        if value is ...:
            return f'<c r="{place}" t="s"><v>0</v></c>'
        if value == "#DIV/0!":
            return f'<c r="{place}" t="e"><v>{value}</v></c>'
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'

    schemas = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = f'<Relationship Id="{{}}" Type="{schemas}/{{}}" Target="{{}}"/>'.format
    listed = "".join(f'<sheet name="{name}" sheetId="1" r:id="{name}"/>' for name in sheets)
    links = "".join(link(name, "worksheet", f"worksheets/{name}.xml") for name in sheets)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as book:
        root = link("book", "officeDocument", "xl/workbook.xml")
        book.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        book.writestr(
            "xl/workbook.xml", f'<workbook xmlns:r="{schemas}"><sheets>{listed}</sheets></workbook>'
        )
        book.writestr("xl/sharedStrings.xml", f"<sst><si><t>{shared_text}</t></si></sst>")
        for name, rows in sheets.items():
            cells = "".join(
                f'<row r="{at}">'
                + "".join(cell(place, at, value) for place, value in enumerate(row, first_column))
                + "</row>"
                for at, row in rows.items()
            )
            sheet = f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
            book.writestr(f"xl/worksheets/{name}.xml", sheet)
    return file.getvalue()


def as_csv(rows, header="x,y"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.fixture(name="shrink")
def shrink_fixture(monkeypatch):
    """Lower the command's sizes, so that a small file takes the ways of a large one."""

    def shrink(**values):
        for name, value in values.items():
            monkeypatch.setattr(sizes, name, value)

    return shrink


@pytest.fixture(name="run")
def run_fixture(tmp_path, monkeypatch, capfd):
    """Run a command in an empty folder, after writing `content` to the file `in`."""
    monkeypatch.chdir(tmp_path)

    def run(command="fit in -k 3", content=CLEAN):
        (tmp_path / "in").write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            status = main(command.split())
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capfd.readouterr())

    return run

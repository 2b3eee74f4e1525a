"""A file as people save it gives the clean file's result, or a message that names the cause."""

import bz2
import gzip
import io
import lzma
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from cli_support import (  # noqa: F401
    CLEAN,
    LINES,
    VALUES,
    as_csv,
    npy,
    parquet,
    run_fixture,
    shrink_fixture,
    with_line,
    xlsx,
)

import odclust

EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = "\n".join(LINES[1:])
TABLE = pa.table({"name": ["a"] * 60, "x": VALUES[:, 0], "y": VALUES[:, 1]})
SHUFFLED = np.random.default_rng(0).permutation(60)
R_TABLE = '"x" "y"\n' + "".join(
    f'"{at}" {x} {y}\n' for at, (x, y) in zip(SHUFFLED, VALUES, strict=True)
)
ARFF = (
    "% A comment\n@RELATION points\n\n@attribute name string\n@ATTRIBUTE 'x' REAL\n"
    "@attribute y numeric\n@attribute class {0,1}\n\n@data\n% it's, 1, 2\n"
    + "".join(f"'it\\'s, {x}',{x},{y},{int(x > 1)}\n" for x, y in VALUES)
)


def feather(new_writer):
    with new_writer(file := io.BytesIO(), TABLE.schema) as writer:
        writer.write_table(TABLE, max_chunksize=25)
    return file.getvalue()


def dressed(positive, negative):
    return as_csv([(negative if x < 0 else positive).format(abs(x)) for x in row] for row in VALUES)


SHEET = {2: ["Survey"], 4: ["x", "y"], **dict(enumerate(VALUES.tolist(), 5))}
FORMS = {
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "cp1252": CLEAN.encode("cp1252"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "title": "Survey, spring\n\n" + CLEAN,
    "padded title": "Survey,,\n,,\n" + CLEAN,
    "no header": BODY,
    "numbered header": "name,1,2\n" + BODY,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "blank rows": CLEAN.replace("\n", "\n  \n"),
    "padded cells": CLEAN.replace(",", " ,\u00a0 "),
    "trailing delimiters": LINES[0] + "\n" + BODY.replace("\n", ",\n") + ",",
    "line break in a cell": CLEAN.replace("café7,", '"a\nb",'),
    "unicode minus": CLEAN.replace("-", "−"),
    "gzip": gzip.compress(CLEAN.encode()),
    "npy": npy(VALUES),
    "big-endian npy": npy(np.asfortranarray(VALUES).astype(">f8")),
    "parquet": parquet(name=["a"] * 60, x=VALUES[:, 0], y=VALUES[:, 1]),
    "single spaces": CLEAN.replace(",", " "),
    "R table": R_TABLE,
    "R table with commas": R_TABLE.replace(" ", ","),
    "R table without quotes": R_TABLE.replace('"', ""),
    "dollars": dressed("${}", "-${}"),
    "percentages": dressed("{}%", "-{} %"),
    "brackets": dressed("{}", "({})"),
    "dollars in brackets": dressed("$ {}", "(${})"),
    "trailing minus": dressed("{}", "{}-"),
    "euros": dressed("{} €", "−{} €").replace(",", ";").replace(".", ","),
    "percentages as names": "name,25%,75%\n" + BODY,
    "bz2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "gzipped parquet": gzip.compress(parquet(x=VALUES[:, 0], y=VALUES[:, 1])),
    "feather": feather(pa.ipc.new_file),
    "arrow stream": feather(pa.ipc.new_stream),
    "lists": parquet(id=SHUFFLED, year=SHUFFLED % 3, vector=VALUES.tolist()),
    "arff": ARFF,
    "xlsx": xlsx(empty={}, points=SHEET),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_result(run, shrink, form):
    model = odclust.cluster(VALUES, 3).model
    # The odd size cuts through letters, line ends and quoted cells.
    for size in 2**20, 401:
        shrink(BATCH_BYTES=size)
        outcome = run("fit in -k 3 -q", FORMS[form])
        assert list(map(int, outcome.column("cluster"))) == model.predict(VALUES).tolist()
        assert outcome.scores == model.outlier_scores(VALUES).tolist()


FAULTS = {
    "line 5, column 'x': 'oops' is not": with_line(5, "a,oops,1"),
    "line 5, column 'y': the cell is empty": with_line(5, "a,1,"),
    "line 5, column 'y': 'NaN'": with_line(5, "a,1,NaN"),
    "line 5, column 'y': '1e999'": with_line(5, "a,1,1e999"),
    "line 5, column 'y': '1,5'": with_line(5, 'a,1,"1,5"'),
    "(--decimal , reads a decimal comma)": xlsx(points={**SHEET, 7: [1, "2,5"]}),
    "line 11, column 'x'": "Title\n\n" + with_line(5, "a,?,1").replace("\n", "\n\n", 4),
    "line 5 has 2 cells": with_line(5, "a,1"),
    "line 62 has 1 cell,": CLEAN + "End of report\n",
    "line 5 has a NUL byte": with_line(5, "a\0,1,2"),
    "whole real array": npy(VALUES)[:-9],
    "line 5 has 4 cells": with_line(5, "a,1,2,3"),
    "line 1 has 2 cells": "a,1\n" + BODY,
    "line 5 has a stray or unclosed quote": with_line(5, 'a,1,"2'),
    "--header or --no-header": "a,oops,1\n" + BODY,
    "--decimal": "x;y\n1.234;5\n2.345;6\n3.456;9\n",
    "two columns or one number": "x\n1,5\n2,25\n7,75\n",
    "--encoding": CLEAN.encode().replace("é".encode(), b"\x81"),
    "no data rows": "x,y\n",
    "the file has no data": "",
    "no numeric columns": "a,b\nc,d\ne,f\n",
    "several columns are named 'x'": with_line(1, "name,x,x"),
    "workbook": b"PK\x03\x04",
    "real array": npy(np.zeros((2, 2, 2))),
    "row 2, column 'x'": parquet(x=[1.0, None, 3.0, 4.0]),
    "line 5, column 'x': '$1$' is not": with_line(5, "a,$1$,1"),
    "line 7, column 'y': 'oops'": xlsx(points={**SHEET, 7: [1, "oops"]}),
    "row 3, column 'v[1]': inf": parquet(v=[[1.0, 2.0], [3.0, 4.0], [5.0, np.inf]]),
    "gzip file is damaged or cut short": FORMS["gzip"][:-20],
    "zstd file is damaged or cut short": FORMS["zstd"][:-20],
    "Parquet file cannot be read": FORMS["parquet"][:-20],
    "Feather file cannot be read": FORMS["feather"][:-20],
    "sparse rows": ARFF[: ARFF.index("% it")] + "{1 2.5}\n",
}


@pytest.mark.parametrize("message", FAULTS)
def test_fault_is_named(run, shrink, message):
    for size in 2**20, 401:
        shrink(BATCH_BYTES=size)
        status, out, err = run("fit in -k 3 --missing error", FAULTS[message])
        assert (status, out) == (1, "")
        assert message in err.splitlines()[-1]


def test_skipped_rows_keep_their_place(run):
    content = with_line(5, "a,,1").replace(LINES[9], "b,1")
    rows = run("fit in -k 3 --skip-bad-rows --keep name", content).rows
    assert len(rows) == 60
    assert [(row["row"], row["name"]) for row in rows if not row["cluster"]] == [
        ("4", "a"),
        ("9", "b"),
    ]


def test_options_settle_what_is_ambiguous(run):
    content = "1;2\n1.234;5\n2.345;6\n"
    assert len(run("fit in -k 1 --header --decimal ,", content).rows) == 2
    assert len(run("fit in -k 1 --no-header --decimal .", content).rows) == 3
    content = CLEAN.replace("café", "Łódź").encode("cp1250")
    assert run("fit in -k 3 --keep name --encoding cp1250", content).rows[0]["name"] == "Łódź0"


@pytest.mark.parametrize("form", ["R table", "arff", "xlsx", "feather"])
def test_names_are_kept(run, form):
    assert "2 columns ('x', 'y')" in run(content=FORMS[form]).err


def test_the_first_cell_of_an_r_table_is_the_rows_name(run):
    outcome = run("fit in -k 3 --keep 1", R_TABLE)
    assert outcome.column("column1") == list(map(str, SHUFFLED))
    assert "first cell is taken as its name" in outcome.err
    one_column = re.sub(r" \S+$", "", R_TABLE, flags=re.MULTILINE)
    assert "1 column ('x')" in run("fit in -k 2 --header", one_column).err


def test_arff_text_and_categories_are_there_on_request(run):
    outcome = run("fit in -k 3 --keep name --columns x,class", ARFF)
    assert outcome.rows[0]["name"] == f"it's, {VALUES[0, 0]}"
    assert "2 columns ('x', 'class')" in outcome.err


def test_a_sheet_is_chosen_by_name_or_position(run):
    book = xlsx(notes={1: ["a"], 2: [1], 3: [5], 4: [9]}, points=SHEET)
    assert "reading the sheet 'notes'; --sheet picks another: 'points'" in run(content=book).err
    for sheet in "points", "2":
        assert run(f"fit in -k 3 --sheet {sheet}", book).out == run().out
    assert "the sheets are 'notes', 'points'" in run("fit in -k 3 --sheet 3", book).err
    assert "--sheet is for a workbook" in run("fit in -k 3 --sheet 1").err


def test_a_sheet_of_notes_before_the_data_is_passed_over(run):
    notes = {1: ["Exported on 2024-01-31"]}
    assert run(content=xlsx(notes=notes, points=SHEET)).out == run().out
    assert "no data rows" in run(content=xlsx(notes=notes)).err


def test_a_partitioned_folder_is_one_table(run):
    table = TABLE.append_column("part", pa.array(np.repeat([1, 2, 3], 20)))
    pyarrow.parquet.write_to_dataset(table, "folder", ["part"], use_threads=False)
    Path("folder/_SUCCESS").touch()
    outcome = run("fit folder -k 3")
    assert outcome.out == run().out
    assert "as categories: 'part'" in outcome.err
    assert run("fit folder -k 3 --keep part").column("part") == [*"1" * 20, *"2" * 20, *"3" * 20]
    Path("folder/part=3/z.parquet").write_bytes(parquet(name=["a"], x=[1.0]))
    assert "differ in column 'y'" in run("fit folder -k 3").err


def test_units_are_mentioned_and_mixed_ones_draw_a_warning(run):
    content = dressed("${}", "-${}")
    err = run(content=content).err
    assert "a cell like $5 is read as 5 in 'x', 'y'" in err
    assert "mixes" not in err
    assert "column 'x' mixes $ and €" in run(content=content.replace("$", "€", 1)).err


def test_points_that_may_separate_thousands_draw_a_warning(run):
    content = "x\ty\n1.987\t5\n12\t6\n2.011\t9\n"
    guessed = run("fit in -k 1", content)
    assert "'1.987' is read as a decimal mark" in guessed.err
    assert guessed.out == run("fit in -k 1 --decimal .", content).out
    assert (
        run("fit in -k 1 --decimal ,", content).out
        == run("fit in -k 1", content.replace(".", "")).out
    )
    for unambiguous in content.replace("\t", ","), content + "0.5\t1\n":
        assert "decimal mark" not in run("fit in -k 1", unambiguous).err


def test_a_row_of_totals_draws_a_warning(run):
    assert "sum of the others" not in run().err
    assert "sum of the others" in run(content=CLEAN + "Total,{},{}".format(*VALUES.sum(0))).err


def test_letter_recognition_runs_as_it_stands(run, shared_data):
    content = (shared_data / "letter-recognition.csv").read_bytes()
    rows = run("fit in -k 26", content).rows
    assert len(rows) == len(content.split()) - 1
    assert len({row["cluster"] for row in rows}) == 26

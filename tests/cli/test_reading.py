"""A file as people save it gives the clean file's result, or a message that names the cause."""

import gzip
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from cli_support import CLEAN, LINES, VALUES, run_fixture, with_line  # noqa: F401

EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = "\n".join(LINES[1:])


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def parquet(**columns):
    pyarrow.parquet.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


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
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_result(run, form):
    clean = run()
    assert len(clean.rows) == 60
    assert run(content=FORMS[form])[:2] == (0, clean.out)


FAULTS = {
    "line 5, column 'x': 'oops' is not": with_line(5, "a,oops,1"),
    "line 5, column 'y': the cell is empty": with_line(5, "a,1,"),
    "line 5, column 'y': 'NaN'": with_line(5, "a,1,NaN"),
    "line 5, column 'y': '1e999'": with_line(5, "a,1,1e999"),
    "line 5, column 'y': '1,5'": with_line(5, 'a,1,"1,5"'),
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
}


@pytest.mark.parametrize("message", FAULTS)
def test_fault_is_named(run, message):
    status, out, err = run(content=FAULTS[message])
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


def test_text_columns_and_row_numbers_are_mentioned(run):
    err = run(content="\n".join(f"{at or 'id'},{line}" for at, line in enumerate(LINES))).err
    assert "hold no numbers: 'name'" in err
    assert "'id' looks like a row number" in err


@pytest.mark.parametrize("saved", ["csv", "csv twice", "parquet"])
def test_a_shuffled_pandas_index_is_mentioned(run, saved):
    frame = pd.DataFrame(VALUES, columns=["x", "y"]).sample(frac=1, random_state=0)
    content = frame.to_parquet() if saved == "parquet" else frame.to_csv()
    if saved == "csv twice":
        content = pd.read_csv(io.StringIO(content)).to_csv(index=False)
    assert run(content=content).err.count("looks like a row number") == 1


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

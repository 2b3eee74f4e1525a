"""Which rows name the columns, and what the names are."""

import io

import numpy as np
import pandas as pd
import pytest
from cli_support import CLEAN, LINES, VALUES, as_csv, run_fixture, with_line, xlsx  # noqa: F401

BODY = "\n".join(LINES[1:]) + "\n"
RNG = np.random.default_rng(0)
NUMBERS = {
    "fractions": RNG.uniform(0, 100, (60, 3)).round(2),
    "counts": RNG.integers(100, size=(60, 3)),
    "thousands": RNG.integers(5000, size=(60, 3)),
}
NAMES = [f"{chr(65 + at % 26)}{'aeiou'[at % 5]}land" for at in range(60)]


def named(numbers, header):
    return as_csv(([name, *row] for name, row in zip(NAMES, numbers, strict=True)), header)


@pytest.mark.parametrize("numbers", NUMBERS)
@pytest.mark.parametrize(
    "header",
    [
        "country,2000,2005,2010",
        "Country,2010,2005,1990",
        ",2000,2005,2010",
        "gene,40,50,60",
        "Gene,40,50,60",
        "gene,1,3,7",
        "dose,0.5,1,2",
    ],
)
def test_a_header_of_numbers_is_never_clustered(run, header, numbers):
    content = named(NUMBERS[numbers], header)
    expected = run("fit in -k 2 --header", content)
    assert len(expected.rows) == 60
    outcome = run("fit in -k 2", content)
    if outcome.status:
        assert "give --header or --no-header" in outcome.err
    else:
        assert outcome.out == expected.out
        assert "line 1 is taken as the header" in outcome.err
    assert len(run("fit in -k 2 --no-header", content).rows) == 61


def test_years_above_fractions_need_no_option(run):
    outcome = run(content=with_line(1, "country,2000,2010"))
    assert outcome.out == run().out
    assert "('2000', '2010')" in outcome.err
    assert "is unlike the lines below it" in run(content=as_csv(VALUES, "2000,2010")).err


@pytest.mark.parametrize("numbers", NUMBERS)
def test_a_first_row_of_ordinary_numbers_is_data(run, numbers):
    for first in range(0, 60, 6):
        content = named(np.roll(NUMBERS[numbers], first, axis=0), "").lstrip()
        assert len(run("fit in -k 1 -q", content).rows) == 60


QUESTIONS = 'Your name,"How far east,\nfrom 1 to 5?",How far north?'
IMPORT_IDS = ",".join(f'"{{""ImportId"":""QID{at}""}}"' for at in range(3))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (f"name,x,y\n{QUESTIONS}", "'x', 'y'"),
        (f"name,x,y\n{QUESTIONS}\n{IMPORT_IDS}", "'x', 'y'"),
        ("name,x,y\nOpen-Ended Response,Response,Response", "'x', 'y'"),
        ("name,x,y\n,mm,mm", "'x', 'y'"),
        ("name,x,y\n,-,kg", "'x', 'y'"),
        ("Details,Values,\nname,x,y", "'x', 'y'"),
        ("name,Place,\n,east,north", "'Place', 'north'"),
        (",Population,\ncountry,2000,2010", "'2000', '2010'"),
        ("name,size,size\n,x,y", "'size x', 'size y'"),
    ],
)
def test_a_header_may_have_several_rows(run, header, names):
    outcome = run(content=f"{header}\n{BODY}")
    assert outcome.out == run().out
    assert f"2 columns ({names})" in outcome.err
    assert "are taken as the header" in outcome.err


def test_the_levels_of_a_pandas_header_are_joined(run):
    levels = pd.MultiIndex.from_product([["a", "b"], ["x", "y"]])
    content = pd.DataFrame(np.hstack([VALUES, VALUES]), columns=levels).to_csv()
    assert "60 rows, 4 columns ('a x', 'a y', 'b x', 'b y')" in run(content=content).err


@pytest.mark.parametrize("row", ["café0,oops,oops", "café0,oops,", "a,oops,1", "a,<5,<3"])
def test_a_bad_first_row_is_not_taken_for_a_header(run, row):
    outcome = run(content=with_line(2, row))
    assert outcome.status == 1
    assert "line 2, column 'x'" in outcome.err


def test_an_option_gives_the_number_of_header_rows(run):
    assert run("fit in -k 3 --header-rows 2", f"name,x,y\n0,1,2\n{BODY}").out == run().out
    assert "line 2, column 'x'" in run("fit in -k 3 --header-rows 1", f"name,x,y\n,m,m\n{BODY}").err
    assert "cannot be combined" in run("fit in -k 3 --header-rows 1 --no-header").err


@pytest.mark.parametrize(
    ("name", "cells"), [("# of orders", VALUES[:, 0]), ("# orders", np.arange(60) % 7)]
)
def test_a_name_that_starts_with_a_number_sign_stays_whole(run, name, cells):
    rows = list(zip(cells.tolist(), VALUES[:, 1].tolist(), strict=True))
    sheet = dict(enumerate([[name, "y"], *rows], 1))
    for content in as_csv(rows, f"{name},y"), xlsx(points=sheet):
        assert f"2 columns ({name!r}, 'y')" in run(content=content).err


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("spelling", ["%.18e", "%d"])
def test_the_comment_sign_of_savetxt_is_no_obstacle(run, delimiter, spelling):
    np.savetxt(file := io.BytesIO(), VALUES, spelling, delimiter, header=f"x{delimiter}y")
    assert run("fit in -k 3 --columns x,y --save-model m.json", file.getvalue()).status == 0
    assert len(run("predict m.json in").rows) == 60


@pytest.mark.parametrize("title", [[], ["Survey"]])
def test_positions_in_a_sheet_count_from_column_a(run, title):
    rows = [title, ["x", "y", "z"], *([*row, 1] for row in VALUES.tolist())]
    book = xlsx(first_column=3, points=dict(enumerate(rows, 1)))
    assert "1 column ('x')" in run("fit in -k 2 --columns 3", book).err
    assert run("fit in -k 3 --columns 1-4", book).out == run("fit in -k 3 --exclude 5", book).out
    assert run("fit in -k 3 --exclude 5", book).out == run().out
    assert "there is no column '2'" in run("fit in -k 2 --columns 2", book).err


def test_a_title_is_found_above_a_table_with_empty_columns_on_its_left(run):
    content = "".join(f",,{line}\n" for line in ["Survey,,", *CLEAN.splitlines()])
    assert run(content=content).out == run().out

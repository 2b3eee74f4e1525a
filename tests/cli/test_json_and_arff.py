"""JSON Lines, JSON lists of records, and ARFF."""

import gzip
import json

import pytest
from cli_support import VALUES, run_fixture, shrink_fixture  # noqa: F401

RECORDS = [{"name": f"café {at}", "x": x, "y": y} for at, (x, y) in enumerate(VALUES.tolist())]


def as_lines(records):
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)


def with_record(row, **changes):
    return as_lines([*RECORDS[: row - 1], RECORDS[row - 1] | changes, *RECORDS[row:]])


FORMS = {
    "lines": as_lines(RECORDS),
    "list": json.dumps(RECORDS),
    "indented": json.dumps(RECORDS, indent=2),
    "blank lines": "\n" + as_lines(RECORDS).replace("\n", "\r\n \r\n"),
    "utf-8-sig": as_lines(RECORDS).encode("utf-8-sig"),
    "utf-16": json.dumps(RECORDS, ensure_ascii=False).encode("utf-16"),
    "gzip": gzip.compress(as_lines(RECORDS).encode()),
    "key order": as_lines([RECORDS[0], *(dict(reversed(x.items())) for x in RECORDS[1:])]),
    "late key": with_record(60, tags=["a", {"b": 1}]),
    "numbers as text": as_lines({key: str(x[key]) for key in x} for x in RECORDS),
    "one number as text": with_record(50, x=f" {VALUES[49, 0]} "),
    "nested": as_lines({"place": record} for record in RECORDS),
    "vectors": as_lines({"id": at % 9, "v": row} for at, row in enumerate(VALUES.tolist())),
    "list of lists": json.dumps(VALUES.tolist(), indent=1),
    "lines of lists": as_lines(VALUES.tolist()),
}


@pytest.mark.parametrize("form", FORMS)
def test_json_gives_the_result_of_csv(run, shrink, form):
    expected = run().out
    for size in 2**20, 101, 7:
        shrink(BATCH_BYTES=size)
        assert run(content=FORMS[form]).out == expected


@pytest.mark.parametrize("value", [None, "n/a", "", float("nan")])
def test_a_null_a_marker_and_an_absent_key_are_missing_values(run, shrink, value):
    shrink(BATCH_BYTES=500)
    absent = run(content=as_lines([{"x": VALUES[0, 0]}, *RECORDS[1:]]))
    assert "in 1 of 60 rows" in absent.err
    assert run(content=with_record(1, y=value)).out == absent.out


def test_json_is_kept_and_predicted_by_its_keys(run):
    run("fit in -k 3 --save-model m.json")
    record = {"id": 2**70, "y": 1, "x": 20, "about": {"zip": "00501", "tags": ["é"]}}
    outcome = run("predict m.json in --keep id,about.zip,about.tags", json.dumps(record))
    [row] = outcome.rows
    assert (row["id"], row["about.zip"], row["about.tags"]) == (str(2**70), "00501", '["é"]')


def test_lists_and_text_are_used_together_on_request(run):
    content = as_lines({"v": [x], "y": str(y)} for x, y in VALUES.tolist())
    assert run("fit in -k 3 --columns v,y", content).out == run().out


FAULTS = {
    "row 50, column 'x': 'oops' is not": with_record(50, x="oops"),
    "row 50, column 'x': 'true' is not": with_record(50, x=True),
    "row 50, column 'y': '[1, 2]' is not": with_record(50, y=[1, 2]),
    "line 60 is not valid JSON": FORMS["lines"][:-9],
    "line 1 is not valid JSON": "// exported\n" + FORMS["lines"],
    "line 61 has a value outside any record": FORMS["lines"] + "5\n",
    "line 61 cannot be read: a record has the same key twice": FORMS["lines"] + '{"x":1,"x":2}',
    "line 61 cannot be read: maximum recursion": FORMS["lines"] + '{"x":' + "[" * 200_000,
    "the key 'a.b' twice": '{"a.b": 1, "a": {"b": 2}}\n' * 2,
    "cut short": FORMS["list"][:-1],
    "one object that holds a table": json.dumps({"count": 60, "data": RECORDS}),
    'orient="records"': json.dumps({"x": {"0": 1, "1": 2}, "y": {"0": 3, "1": 4}}),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_in_json_is_named(run, shrink, message):
    for size in 2**20, 401:
        shrink(BATCH_BYTES=size)
        status, out, err = run(content=FAULTS[message])
        assert (status, out) == (1, "")
        assert message in err.splitlines()[-1]


DECLARATIONS = """% @data
@relation 'a b'
@attribute "it's" string % a comment
@attribute 'x\\ty'\tREAL
@attribute bag relational
  @attribute inner numeric
@end bag
@attribute y numeric [0, 30]
@attribute class{0,1}
@DATA % the rows
"""
TEXTS = {
    r"'it\'s, 5%'": "it's, 5%",
    '"it\'s"': "it's",
    "'a \"b\"'": 'a "b"',
    r'"a\"b"': 'a"b',
    r"'a\\'": "a\\",
    r"'a\nb\tc\101\%'": "a\nb\tcA%",
    r"a\b": r"a\b",
    "'{a}'": "{a}",
    "''": "",
    "?": "?",
}


@pytest.mark.parametrize("separator", [",", " , ", "\t", " "])
@pytest.mark.parametrize("ending", ["", " % it's, 1", "%", ", {2}"])
def test_arff_is_read_as_weka_reads_it(run, separator, ending):
    rows = (
        separator.join([text, str(x), r"'1\n2'", f"'{y}'", "0"]) + ending
        for text, (x, y) in zip([*TEXTS] * 6, VALUES, strict=True)
    )
    outcome = run("fit in -k 3 --keep 1", DECLARATIONS + "\n".join(rows))
    assert outcome.scores == run().scores
    assert outcome.column("it's") == [*TEXTS.values()] * 6
    assert "2 columns ('x\\ty', 'y')" in outcome.err
    assert ("weights in braces" in outcome.err) == ("{" in ending)


def test_a_bad_row_of_arff_is_named_by_its_line(run):
    content = DECLARATIONS + "'a\\nb',1,?,2,0\n% a comment\nb,3,?,4,0\n"
    assert "line 14 has 2 cells, not 5" in run(content=content + "c,5 % 6,7").err
    assert "line 14, column 'y': 'oops'" in run(content=content + "c,5,?,oops,1").err

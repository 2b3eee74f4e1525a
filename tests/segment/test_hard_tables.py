"""Tables as people have them, given to `segment` with no preparation."""

import numpy as np
import pandas as pd
import pytest
from customers import customers, notes_on
from numpy.testing import assert_allclose, assert_array_equal

import odclust


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("levels", [list("abcd"), [1, 2, 3, 4]])
def test_an_unrelated_category_makes_no_segments(blobs, seed, levels):
    X, groups, _ = blobs
    colour = np.random.default_rng(seed).choice(levels, len(X))
    result = odclust.segment({"x": X[:, 0], "y": X[:, 1], "colour": colour}, random_state=seed)
    assert result.n_clusters == 3
    assert odclust.mislabeling(groups, result.labels) == 0
    assert result.separation == "separate"


def test_penguins_fall_into_their_species(shared_data):
    table = pd.read_csv(shared_data / "files" / "penguins.csv")
    result = odclust.segment(table)
    assert odclust.mislabeling(table["species"].factorize()[0], result.labels) == 0
    assert result.stability.min() > 0.85
    assert all(notes_on(result, column) for column in table)
    assert "missing" in notes_on(result, "sex")


@pytest.mark.parametrize("seed", range(3))
def test_the_mall_has_its_well_known_corners(shared_data, seed):
    table = pd.read_csv(shared_data / "files" / "mall-customers.csv")
    result = odclust.segment(table, random_state=seed)
    assert result.roles["CustomerID"] == "id"
    assert all(notes_on(result, column) for column in table)
    assert 5 <= result.n_clusters <= 6
    assert result.choice.best == result.choice.best_split == result.n_clusters
    income, spending = table.iloc[:, 3], table.iloc[:, 4]
    corners = [
        (rich & free).to_numpy()
        for rich in (income < 36, income > 72)
        for free in (spending < 30, spending > 70)
    ]
    owners = [np.bincount(result.labels[corner]).argmax() for corner in corners]
    assert len(set(owners)) == 4
    assert all(
        (result.labels[x] == own).mean() > 0.9 for x, own in zip(corners, owners, strict=True)
    )


@pytest.mark.parametrize("share_of_zeros", [0, 0.7])
def test_skewed_amounts_give_segments_and_few_flags(share_of_zeros):
    rng = np.random.default_rng(0)
    amounts = np.exp(rng.normal(3, 1, (2000, 1)) + rng.normal(0, 1, (2000, 4))).round()
    amounts[rng.random(amounts.shape) < share_of_zeros] = 0
    result = odclust.segment(amounts)
    assert set(result.roles.values()) == {"log"}
    assert np.bincount(result.labels).max() < 0.9 * len(amounts)
    assert result.outliers.mean() < 0.05
    for cluster, center in enumerate(result.model.centers):
        low, high = np.quantile(amounts[result.labels == cluster], [0.05, 0.95], axis=0)
        assert (low <= center + 1e-6).all()
        assert (center <= high + 1).all()


def test_a_table_of_only_categories():
    rng = np.random.default_rng(0)
    groups = rng.integers(3, size=600)
    answers = np.where(rng.random((600, 8)) < 0.85, groups[:, None], rng.integers(3, size=(600, 8)))
    result = odclust.segment(np.array(["no", "maybe", "yes"])[answers])
    assert result.n_clusters == 3
    assert odclust.mislabeling(groups, result.labels) < 0.01
    assert result.outliers.mean() < 0.05
    assert result.model.covariances.shape == (3, 0, 0)


@pytest.mark.parametrize("column", ["age", "plan"])
def test_a_table_of_one_column(column, tmp_path):
    table, segments = customers()
    result = odclust.segment(table[column])
    truth = segments if column == "age" else table["plan"].factorize()[0]
    assert odclust.mislabeling(truth, result.labels) < 0.01
    result.save_report(tmp_path / "report.html")


@pytest.mark.parametrize(
    "spell",
    [
        lambda flags: flags,
        lambda flags: flags.astype(int),
        lambda flags: np.where(flags, "Yes", "No"),
        lambda flags: pd.array(flags, "boolean"),
        lambda flags: pd.Categorical(np.where(flags, "high", "low"), ["low", "high"], ordered=True),
    ],
)
def test_yes_no_and_ordered_columns_are_categories(spell):
    rng = np.random.default_rng(0)
    groups = rng.integers(2, size=300)
    table = pd.DataFrame({f"q{at}": spell((rng.random(300) < 0.05) != groups) for at in range(5)})
    result = odclust.segment(table, 2)
    assert set(result.roles.values()) == {"category"}
    assert odclust.mislabeling(groups, result.labels) < 0.01


def awkward_columns(n_rows):
    rng = np.random.default_rng(1)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(20, size=n_rows), "D")
    return {
        "name": ([f"First{at} Last{at}" for at in range(n_rows)], "names or free text"),
        "comment": ([f"it was {at % 997} times too slow" for at in range(n_rows)], "free text"),
        "joined": (days, "dates"),
        "joined_text": (days.strftime("%Y-%m-%d"), "dates"),
        "joined_date": (days.strftime("%Y%m%d").astype(int), "dates"),
        "zip": (rng.integers(10_000, 99_999, n_rows), "few rows share"),
        "postcode": ([f"{code:05}" for code in rng.integers(9999, size=n_rows)], "few rows share"),
        "product": ([f"item {at}" for at in rng.integers(10_000, size=n_rows)], "few rows share"),
        "number": (rng.permutation(n_rows), "number the rows"),
        "tags": ([["a", "b"]] * n_rows, "neither numbers nor text"),
        "constant": ([7] * n_rows, "only one value"),
        "blank": ([None] * n_rows, "empty"),
    }


def test_columns_that_measure_nothing_are_left_out_with_a_note():
    table, _ = customers(1500)
    awkward = awkward_columns(len(table))
    result = odclust.segment(
        table.assign(**{name: cells for name, (cells, _) in awkward.items()}), 3
    )
    for name, (_, reason) in awkward.items():
        assert result.roles[name] in ("id", "ignore")
        assert reason in notes_on(result, name), name
    assert_array_equal(result.labels, odclust.segment(table, 3).labels)


def test_a_long_tail_of_levels_is_pooled():
    table, segments = customers(20_000)
    rare = np.random.default_rng(0).integers(10_000, size=len(table))
    table["shop"] = np.where(rare % 4, np.char.add("big", (rare % 5).astype(str)), rare.astype(str))
    result = odclust.segment(table, 3)
    shops = result.model.levels[-1]
    assert len(shops) <= 32
    assert shops[-1] == "(other)"
    assert "pooled" in notes_on(result, "shop")
    assert odclust.mislabeling(segments, result.labels) < 0.01
    row = table.iloc[0].to_dict()
    scores = [
        result.model.outlier_scores(row | {"shop": shop}) for shop in ("new", "(other)", None)
    ]
    assert scores[0] == scores[1] != scores[2]


def test_new_rows_are_matched_by_name():
    table, _ = customers()
    model, labels = (result := odclust.segment(table, 3)).model, result.labels
    assert_array_equal(model.predict(table.iloc[:, ::-1].assign(extra="x")), labels)
    assert_array_equal(model.predict(table.drop(columns="customer")), labels)
    assert_array_equal(model.predict(table.to_dict("records")), labels)
    assert model.predict(table.iloc[7].to_dict()).tolist() == [labels[7]]
    unseen, blank = (model.outlier_scores(table.assign(plan=plan)) for plan in ("weekly", None))
    assert_array_equal(unseen, blank)
    with pytest.raises(ValueError, match="needs 'spend', which the table does not have"):
        model.predict(table.drop(columns="spend"))
    with pytest.raises(TypeError, match="column 'age' holds dates"):
        model.predict(table.assign(age=pd.Timestamp("2024-01-01")))


def test_case_and_padding_make_no_levels():
    table, _ = customers()
    untidy = table.copy()
    untidy.loc[::7, "plan"] = " " + table["plan"][::7].str.upper()
    result = odclust.segment(untidy, 3)
    assert result.model == odclust.segment(table, 3).model
    assert "case, padding" in notes_on(result, "plan")


def test_unicode_forms_are_one_level_and_a_misspelling_draws_a_note():
    table, _ = customers()
    table["plan"] = table["plan"].replace("yearly", "ann\u00e9e")
    table.loc[:2, "plan"] = ["\uff4donthly", "anne\u0301e", "lifetime."]
    result = odclust.segment(table, 3)
    assert sorted(result.model.levels[2]) == ["ann\u00e9e", "lifetime", "lifetime.", "monthly"]
    assert "may be a misspelling, but is kept apart, in: plan (such as lifetime.)." in " ".join(
        result.notes
    )


@pytest.mark.parametrize(
    ("levels", "is_level"), [(["DE", "FR", "NA"], True), (["MALE", "FEMALE", "NA"], False)]
)
def test_na_is_a_level_only_among_country_codes(levels, is_level):
    table, segments = customers()
    table["code"] = np.array(levels)[segments]
    result = odclust.segment(table, 3)
    assert ("NA" in result.model.levels[-1]) == is_level
    assert ("as a level, like" if is_level else "as a missing value") in notes_on(result, "code")
    for codes, is_level in ([], True), (["NA"], False):
        model = odclust.segment(table, 3, missing_values={"code": codes}).model
        assert ("NA" in model.levels[-1]) == is_level


@pytest.mark.parametrize("code", [-999, np.inf])
def test_codes_are_missing_values(code):
    table, segments = customers()
    blank, coded = table.copy(), table.copy()
    blank.loc[::10, "age"], coded.loc[::10, "age"] = np.nan, code
    result, expected = odclust.segment(coded, 3), odclust.segment(blank, 3)
    assert_allclose(result.model.outlier_scores(coded), expected.model.outlier_scores(blank))
    assert_allclose(result.summary.medians, expected.summary.medians)
    assert "read as missing" in notes_on(result, "age")
    assert odclust.mislabeling(segments, result.labels) < 0.02


def test_numbers_that_are_stored_as_text():
    table, _ = customers()
    table.loc[:2, "spend"] = np.nan
    texts = table.assign(spend=[" ", "tbc", None, *map(str, table["spend"][3:])])
    result = odclust.segment(texts, 3)
    assert result.model == odclust.segment(table, 3).model
    assert "such as tbc" in notes_on(result, "spend")


def test_wild_cells_are_flagged_and_move_nothing():
    table, segments = customers()
    table.loc[:9, "age"] = [1e3, -1e4, 1e6, 1e300, 777, 2e3, -500, 3e3, 4e8, -1e308]
    result = odclust.segment(table, 3)
    assert result.outliers[:10].all()
    assert odclust.mislabeling(segments[10:], result.labels[10:]) < 0.01
    assert (result.model.explain(table[:10]).argmax(axis=1) == 0).all()


def test_a_wide_table_is_fitted_in_its_components():
    rng = np.random.default_rng(0)
    groups = rng.integers(3, size=300)
    X = rng.normal(size=(3, 200))[groups] + rng.normal(size=(300, 200))
    X[rng.random(X.shape) < 0.1] = np.nan
    X[0, 17] = 1e4
    result = odclust.segment(X, 3)
    assert odclust.mislabeling(groups[1:], result.labels[1:]) == 0
    assert result.model.covariances.shape == (3, 20, 20)
    assert result.outliers[0]
    assert result.model.explain(X[:1]).argmax() == 17
    means = [np.nanmean(X[1:][result.labels[1:] == cluster], axis=0) for cluster in range(3)]
    # The means lie about 1 from 0, and the components keep only part of their noise.
    assert np.std(result.model.centers - means) < 0.2


def test_a_whole_number_beyond_the_floats_is_missing():
    table, _ = customers()
    huge, blank = table.astype({"age": object}), table.copy()
    huge.loc[0, "age"], blank.loc[0, "age"] = 10**400, np.nan
    model = odclust.segment(table, 3).model
    assert_allclose(model.outlier_scores(huge), model.outlier_scores(blank))


def test_text_that_is_not_unicode_is_a_level():
    table, segments = customers()
    names = np.array([b"caf\xe9".decode(errors="surrogateescape"), "tea", "milk"], object)
    columns = {"age": table["age"].to_numpy(), "drink": names[segments]}
    assert "caf\\udce9" in odclust.segment(columns, 3).model.levels[-1]


def test_a_row_of_a_frame_is_a_record():
    table, _ = customers()
    result = odclust.segment(table, 3)
    assert result.model.predict(table.iloc[7]).tolist() == [result.labels[7]]

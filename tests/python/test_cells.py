"""A text file and a workbook with the same cells give the same table."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shrinkpath as sp
from oracle import assert_same
from test_lookalikes import tall

FRAME = tall()[:60].round(3)
DATED = FRAME.assign(day=pd.Timestamp("2023-12-20") + pd.to_timedelta(np.arange(60) * 7 % 50, "D"))


@pytest.fixture(params=[".csv", ".xlsx"])
def saved(request, tmp_path):
    def save(frame, above=(), below=(), name="f"):
        rows = [*above, list(frame), *frame.astype(object).to_numpy().tolist(), *below]
        file, cells = (
            tmp_path / (name + request.param),
            pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object).sort_index(axis=1),
        )
        if request.param == ".csv":
            cells.to_csv(file, sep=";", index=False, header=False)
        else:
            cells.to_excel(file, index=False, header=False)
        return file

    return save


def assert_same_fit(file, frame, model="y ~ a + k", **options):
    found, expected = (sp.glm_fit(x, model, **options) for x in (file, frame))
    assert found.feature_names == expected.feature_names
    assert_same(found.coef, expected.coef, 1e-9)
    assert_same(found.predict(file), expected.predict(frame), 1e-9)


def test_a_title_and_blank_rows_are_no_data(saved):
    assert_same_fit(saved(FRAME, [["Wave 2"], [], [None, "March"]], [[], [" "]]), FRAME, "y")


def test_names_match_in_any_case_unless_two_could_be_meant(saved):
    assert_same_fit(saved(FRAME.set_axis([" A", "K ", "Y"], axis=1)), FRAME, "y ~ a + C(k)")
    both = FRAME.rename(columns={"a": "age", "k": "AGE"})
    assert_same_fit(saved(both), both, "y ~ AGE")
    with pytest.raises(ValueError, match="no column 'Age'"):
        sp.glm_fit(saved(both), "y ~ Age")


def test_a_repeated_name_is_an_error_only_in_use(saved):
    file = saved(FRAME.assign(p=1, q=2).rename(columns={"p": "note", "q": "note"}))
    assert_same_fit(file, FRAME)
    for model in ("y", "y ~ note"):
        with pytest.raises(ValueError, match="duplicate column names: 'note'"):
            sp.glm_fit(file, model)


def test_a_row_of_marks_keeps_its_place_and_none_is_a_label(saved):
    frame = FRAME.assign(k=FRAME.k.map({0: "None", 1: "low", 2: "high"}))
    assert_same_fit(saved(frame), frame)
    fit = sp.glm_fit(frame, "y")
    new = saved(frame[:1], [], [[".", "NA", "#N/A"], [1.5, "None", 0]])
    expected = [fit.predict(frame[:1])[0], np.nan, fit.predict({"a": 1.5, "k": "None"})[0]]
    np.testing.assert_allclose(fit.predict(new, missing="nan"), expected)


@pytest.mark.parametrize("label", [None, "Total"])
def test_a_row_of_totals_is_refused(saved, label):
    frame, totals = FRAME.assign(town=["Bern", "Oslo"] * 30), [*FRAME.sum().round(2), label]
    with pytest.raises(ValueError, match="last row is the sum of the others"):
        sp.glm_fit(saved(frame, below=[totals]), "y")
    assert sp.glm_fit(saved(frame, below=[[0.5, *totals[1:]]]), "y ~ a + k").n_obs == 61


def test_a_row_of_units_is_named_as_the_cause(saved):
    frame = FRAME.assign(town=["Bern", "Oslo"] * 30)
    units = pd.DataFrame([{"a": "10^9/L", "y": "kg"}], columns=frame.columns)
    for missing in ("raise", "drop"):
        with pytest.raises(ValueError, match="under its header holds units.*10.9/L"):
            sp.glm_fit(saved(pd.concat([units, frame])), "y", missing=missing)
    codes = pd.DataFrame({"k": ["A", "1", "2"]})
    fit = sp.glm_fit(FRAME.assign(k=[*codes.k] * 20), "y ~ C(k)")
    assert_same(fit.predict(saved(codes)), fit.predict(codes), 1e-12)


def test_between_semicolons_a_point_is_doubtful_until_one_marks_decimals(tmp_path):
    (file := tmp_path / "f.csv").write_text("a;y\n" + "980;1\n1.240;3\n2.105;4\n760;2\n" * 5)
    with pytest.raises(ValueError, match="'a' is ambiguous"):
        sp.glm_fit(file, "y")
    FRAME.to_csv(file, sep=";", index=False)
    fit = sp.glm_fit(file, "y")
    file.write_text("a;k\n1.722;1\n")
    assert_same(fit.predict(file), fit.predict({"a": 1.722, "k": 1}), 1e-12)


def test_a_few_rows_may_add_up_by_chance(saved):
    fit, new = sp.glm_fit(FRAME, "y ~ a"), pd.DataFrame({"a": [1, 2, 3]})
    assert_same(fit.predict(saved(new)), fit.predict(new), 1e-12)


@pytest.mark.parametrize("marks", [("", ","), (".", ","), ("\u00a0", ","), (",", "."), ("'", ".")])
def test_numbers_may_have_decimal_commas_and_thousands(saved, marks):
    frame = FRAME.assign(a=(FRAME.a * 2000.01).round(2))
    text = frame.a.map("{:,.2f}".format).str.translate(dict(zip(b",.", marks, strict=True)))
    assert_same_fit(saved(frame.assign(a=text)), frame)


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y %H:%M",
        "%Y/%m/%d",
        "%d%b%Y",
        "%B %d, %Y",
        "%Y-%m-%dT%H:%MZ",
    ],
)
def test_dates_may_have_any_one_spelling(saved, form):
    assert_same_fit(saved(DATED.assign(day=DATED.day.dt.strftime(form))), DATED, "y ~ ns(day, 2)")


@pytest.mark.parametrize(
    ("a", "other", "cause"),
    [
        (["1,234", "12,500", "7"], "x", "decimals or thousands"),
        (["01/02/2024", "03/04/2024", "12/11/2024"], "x", "the day or the month"),
        (["1.722", "2,5", "3"], "x", "1.722"),
        (["1.722", "12.045", "3"], "2,5", "1.722"),
        (["1.722", "2.5", "1,234"], "x", "must be numeric, but it holds '1,234'"),
        (["13/02/2024", "31/04/2024", "01/01/2024"], "x", "must be numeric"),
    ],
)
def test_a_doubtful_spelling_is_refused(saved, a, other, cause):
    file = saved(FRAME.assign(a=a * 20, other=other))
    with pytest.raises(ValueError, match=cause):
        sp.glm_fit(file, "y ~ I(2 * a)")
    assert sp.glm_fit(file, "y ~ C(a)").n_obs == 60


def test_ids_that_look_like_dates_are_ids(saved):
    file = saved(FRAME.assign(home=[f"1001-{k % 20 + 1:02}-01" for k in range(60)]))
    assert sp.glm_fit(file, "y ~ a", cluster="home").n_clusters == 20


@pytest.mark.parametrize("model", ["y ~ a + k", "y ~ a + I(k == '007')", "y ~ I(k %in% c('007'))"])
def test_new_codes_stay_text_although_all_look_like_numbers(saved, model):
    frame = FRAME.assign(k=FRAME.k.map({0: "007", 1: "A7", 2: "B7"}))
    fit, new = sp.glm_fit(saved(frame), model), frame[frame.k == "007"]
    assert_same(fit.predict(saved(new, name="new")), sp.glm_fit(frame, model).predict(new), 1e-9)


@pytest.mark.parametrize(("form", "marks"), [("%d/%m/%Y", ("", ",")), ("%m/%d/%Y", (",", "."))])
@pytest.mark.parametrize("memory", [None, 0])
def test_a_model_reads_doubtful_cells_as_its_own_file_meant(saved, form, marks, memory, tmp_path):
    frame, model = DATED.assign(a=(DATED.a * 2000.01).round(2)), "y ~ a + I(day - 19700)"
    text = frame.a.map("{:,.2f}".format).str.translate(dict(zip(b",.", marks, strict=True)))
    file = saved(frame.assign(a=text, day=frame.day.dt.strftime(form)))
    sp.glm_fit(file, model, memory=memory).save(tmp_path / "fit.npz")
    fit, day = sp.load(tmp_path / "fit.npz"), pd.to_datetime(["01/02/2024"], format=form)
    new = saved(pd.DataFrame({"a": ["1,234"], "day": ["01/02/2024"]}), name="new")
    meant = {"a": [1.234 if marks[1] == "," else 1234], "day": day}
    assert_same(fit.predict(new), sp.glm_fit(frame, model).predict(meant), 1e-9)
    with pytest.raises(ValueError, match="ambiguous"):
        sp.glm_fit(frame, model).predict(new)
    if marks[1] == ",":
        with pytest.raises(ValueError, match="1.722"):
            fit.predict(saved(pd.DataFrame({"a": ["1.722"], "day": day}), name="new"))


def test_the_one_visible_sheet_is_the_data(tmp_path):
    with pd.ExcelWriter(file := tmp_path / "f.xlsx", engine="openpyxl") as writer:
        FRAME[:20].to_excel(writer, sheet_name="pilot", index=False)
        FRAME.to_excel(writer, sheet_name="study", index=False, startrow=2, startcol=1)
        writer.book.create_sheet("unused")
    with pytest.raises(ValueError, match="the sheets 'pilot', 'study'"):
        sp.glm_fit(file, "y")
    book = openpyxl.load_workbook(file)
    book["pilot"].sheet_state, book.active = "hidden", 1
    book.save(file)
    assert_same_fit(file, FRAME, "y")

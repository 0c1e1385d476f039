"""The path of a CSV file gives the model of its frame, or a message with the cause."""

import bz2

import numpy as np
import pandas as pd
import pytest
import shrinkpath as sp
from oracle import assert_same
from shrinkpath._sources import cells, typed_cells
from test_lookalikes import sets, tall

FRAME = tall().assign(
    town=["Bern", "Genève, ville", 'Zürich "Z"'] * 100,
    smokes=["yes", "no"] * 150,
    flag=np.arange(300) % 7 < 3,
)
TEXT = FRAME.to_csv(index=False)
LINES = TEXT.splitlines()


def written(folder, text, name="f.csv"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


SAME = {
    "semicolons": FRAME.to_csv(index=False, sep=";"),
    "tabs": FRAME.to_csv(index=False, sep="\t"),
    "Windows": "\ufeff" + TEXT.replace("\n", "\r\n"),
    "mixed line ends": "\r\n".join(LINES[:99]) + "\n" + "\n".join(LINES[99:]),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "row numbers": FRAME.to_csv(),
    "empty rows": "\n".join([*LINES[:9], ",,,,,", "", *LINES[9:], ",,,,,", ",,,,,"]),
    "empty columns": TEXT.replace("\n", ",,\n"),
    "padded numbers": FRAME.assign(a=FRAME.a.map(" {:+} ".format)).to_csv(index=False),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "bars": FRAME.to_csv(index=False, sep="|"),
    "a title": 'Towns\n"of the\nAlps"\n\n' + TEXT,
    "a title above decimal commas": "Towns\n" + FRAME.to_csv(index=False, sep=";", decimal=","),
    "a line of spaces": TEXT + "  \n",
    "separators after the rows": "\n".join([LINES[0], *(line + "," for line in LINES[1:])]),
    "row names as R writes them": FRAME.to_csv(sep="\t", index_label=False),
    "a minus sign": TEXT.replace(",-", ",−"),
    "capital flags": TEXT.replace("True", "TRUE").replace("False", "FALSE"),
}


@pytest.mark.parametrize("variant", SAME)
def test_an_ordinary_file_gives_the_fit_of_its_frame(variant, tmp_path):
    fit, expected = sp.glm_fit(written(tmp_path, SAME[variant]), "y"), sp.glm_fit(FRAME, "y")
    assert fit.feature_names == expected.feature_names
    assert_same(fit.coef, expected.coef, 1e-9)


LONG = "a,y\n" + "1,2\n3,5\n" * 30_000
REFUSED = {
    "decimal commas between commas": (FRAME.to_csv(index=False, decimal=","), "decimal commas"),
    "a header that is too short": (TEXT.replace(",flag", ""), "Expected 5 columns, got 6"),
    "a late surplus field": (LONG + "1,234,5\n", "got 3: 1,234,5"),
    "and mixed line ends": (LONG + "1,2\r\n1,234,5\n", "got 3: 1,234,5"),
    "an open quote": (LONG + '1,"2\n3,4\n', "unterminated quote"),
    "an open quote above a note": (LONG + '1,"2\nsee a, b, c\n', "unterminated quote"),
    "Windows text": (TEXT.encode("cp1252"), "UTF-8"),
    "UTF-16": (TEXT.encode("utf-16"), "UTF-8"),
    "a name twice": ("a,a,y\n1,2,3\n", "duplicate column names: 'a'"),
    "a quoted NA": (TEXT.replace("Bern", '"NA"'), "'town' has the label 'NA'"),
    "an unquoted NA": (TEXT.replace("Bern", "NA"), r"'town' has \d+ missing"),
    "nothing": ("", "no data"),
    "only a header": ("a,y\n", "no rows"),
}


@pytest.mark.parametrize("variant", REFUSED)
def test_any_other_file_is_refused_with_its_cause(variant, tmp_path):
    text, cause = REFUSED[variant]
    with pytest.raises(ValueError, match=cause):
        sp.glm_fit(written(tmp_path, text), "y")


@pytest.mark.parametrize(
    ("name", "separator", "note"),
    [("f.txt", " ", "two words"), ("f.tsv", "\t", "a, b"), ("f.txt", "\t", "the 'big' one")],
)
def test_text_does_not_pass_for_the_separator(name, separator, note, tmp_path):
    text = FRAME.assign(**{note: note}).to_csv(index=False, sep=separator)
    found, expected = (
        sp.glm_fit(x, "y ~ a + town") for x in (written(tmp_path, text, name), FRAME)
    )
    assert_same(found.coef, expected.coef, 1e-9)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("notes", [{5: '"big', 20: '5" wide'}, {5: '"', 6: '"'}, {297: '"big'}])
def test_a_stray_quote_loses_no_rows_even_in_a_column_that_is_not_used(notes, place, end, tmp_path):
    frame = FRAME[["a", "y"]].astype(str)
    frame.insert(place, "note", [notes.get(k, "ok") for k in range(300)])
    text = end.join(map(",".join, [list(frame), *frame.to_numpy()]))
    with pytest.raises(ValueError, match="unterminated quote|Expected 3 columns"):
        sp.glm_fit(written(tmp_path, text), "y ~ a")


@pytest.mark.parametrize(
    "note", ["Main St 1,\nBern, CH", "one, two, three\n", "a, b\nc, d, e\nf, g"]
)
def test_a_note_of_several_lines_is_one_cell(note, tmp_path):
    text = FRAME.assign(note=note)[["a", "note", "y"]].to_csv(index=False)
    assert sp.glm_fit(written(tmp_path, text), "y ~ a").n_obs == 300


@pytest.mark.parametrize("separator", [" ", "\t"])
def test_row_names_without_a_heading_shift_no_column(separator, tmp_path):
    frame = FRAME[["y", "k", "a"]].assign(note=["", "seen"] * 150).rename(index="no{}".format)
    file = written(tmp_path, frame.to_csv(sep=separator, index_label=False, quoting=2), "f.txt")
    assert_same(*(sp.glm_fit(x, "y", exclude="note").coef for x in (file, frame)), 1e-9)


def test_a_saved_index_of_several_levels_does_not_hide_the_header(tmp_path):
    frame = FRAME[["a", "y"]].set_axis(pd.MultiIndex.from_product([range(100), range(3)]))
    assert sp.glm_fit(written(tmp_path, frame.to_csv()), "y").n_obs == 300


def test_a_quoted_mark_is_a_gap_among_numbers_and_a_label_among_text(tmp_path):
    frame = FRAME.assign(a=FRAME.a.mask(FRAME.index < 7), town=FRAME.town.replace("Bern", "NA"))
    file = written(tmp_path, frame.to_csv(index=False, quoting=1, na_rep="NA"))
    with pytest.warns(sp.DataWarning, match="dropped 7 of 300"):
        fit = sp.glm_fit(file, "y", categorical="town", missing="drop")
    assert_same(fit.coef, sp.glm_fit(frame[7:], "y", categorical="town").coef, 1e-9)


@pytest.mark.parametrize("kept", [0, 10**9])
@pytest.mark.parametrize("last", ["2", "2,5"])
def test_types_come_from_all_the_blocks_of_a_file(last, kept, tmp_path, monkeypatch):
    for name in ("_PARSED_BYTES", "_BLOCK_BYTES", "_BLOCK_BYTES_PER_COLUMN"):
        monkeypatch.setattr(cells, name, 1000)
    monkeypatch.setattr(typed_cells, "_KEPT_BYTES", kept)
    text = "a;note;y\n" + '1;"two\nlines";2\n3;one;5\n' * 1000 + f"{last};one;70\n"
    file = written(tmp_path, text)
    assert len(list(cells.text_cells(file).columns())) > 5
    expected = sp.glm_fit(pd.read_csv(file, sep=";", decimal=","), "y")
    assert_same(sp.glm_fit(file, "y", memory=0).coef, expected.coef, 1e-9)


def test_a_name_is_neither_a_pattern_nor_sql(tmp_path):
    odd = FRAME.rename(columns={"a": 'a"); drop --', "k": "#1", "flag": "NA"})
    written(tmp_path, "y,z\n1,2\n", "f1.csv")
    for file in (
        written(tmp_path, odd.to_csv(index=False), "f[1].csv"),
        written(tmp_path, bz2.compress(odd.to_csv(index=False).encode()), "f.csv.bz2"),
    ):
        assert sp.glm_fit(file, "y").feature_names == sp.glm_fit(odd, "y").feature_names


def test_folders_named_key_and_value_give_columns(tmp_path):
    for k, part in FRAME.groupby("k"):
        (tmp_path / "site=9" / f"k={k}").mkdir(parents=True)
        part.drop(columns="k").to_csv(tmp_path / "site=9" / f"k={k}" / "f.csv", index=False)
    fit = sp.glm_fit(tmp_path / "site=9", "y", exclude="town")
    assert_same(fit.predict(FRAME), sp.glm_fit(FRAME, "y", exclude="town").predict(FRAME), 1e-9)


@pytest.mark.parametrize("memory", [None, 0])
@pytest.mark.parametrize(
    ("codes", "levels"),
    [
        (["250.10", "401", "250.1"], ["250.1", "250.10", "401"]),
        (["10.50", "09", "2"], ["2", "09", "10.50"]),
        (["10", "9", "2.5"], [2.5, 9, 10]),
    ],
)
def test_codes_stay_apart_and_sort_as_numbers_where_they_can(codes, levels, memory, tmp_path):
    frame = tall().assign(k=lambda f: np.array(codes)[f.k])
    file, options = written(tmp_path, frame.to_csv(index=False)), {"robust": True, "memory": memory}
    expected = sp.glm_fit(tall(), "y ~ C(k)").predict(tall())
    for fit in (
        sp.glm_fit(file, "y ~ C(k)", **options),
        sp.glm_fit(file, "y ~ k", categorical="k", **options),
    ):
        assert list(fit.levels.values()) == [levels]
        assert_same(fit.predict(file), expected, 1e-9)
    assert_same(fit.predict({"k": [float(codes[1])]}), expected[tall().k == 1][:1], 1e-9)
    reference = sp.glm_fit(file, "y ~ k", categorical={"k": float(codes[1])}, **options).levels[
        "k"
    ][0]
    assert float(reference) == float(codes[1])
    if "250.1" in codes:
        with pytest.raises(ValueError, match="did not see"):
            fit.predict({"k": [250.1]})


@pytest.mark.parametrize(
    "spelt", ["{}.0".format, lambda k: f"{k // 2}.1{'0' * (k % 2)}", lambda k: str(10**20 + k)]
)
def test_set_ids_stay_apart(spelt, tmp_path):
    frame = sets()
    file = written(tmp_path, frame.assign(set=frame["set"].map(spelt)).to_csv(index=False))
    assert_same(
        sp.clogit_fit(file, "case", "set").coef, sp.clogit_fit(frame, "case", "set").coef, 1e-9
    )

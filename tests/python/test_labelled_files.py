"""Files of Stata, SPSS and SAS: when a labelled column is a factor, and when its codes."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import shrinkpath as sp
from oracle import assert_same
from test_lookalikes import tall

FRAME = tall().assign(age=20 + np.arange(300) * 7 % 40, ill=lambda f: (f.y > f.y.median()) * 1)
ARMS = {0: "placebo", 1: "low", 2: "high"}
NAMED = FRAME.assign(k=pd.Categorical(FRAME.k.map(ARMS), list(ARMS.values())))


@pytest.fixture(params=[pyreadstat.write_dta, pyreadstat.write_sav], ids=["dta", "sav"])
def saved(request, tmp_path):
    def save(frame, **labels):
        file = tmp_path / f"f.{request.param.__name__[-3:]}"
        request.param(frame, str(file), variable_value_labels=labels)
        return file

    return save


def assert_same_fit(file, frame, model, **options):
    found, expected = (sp.glm_fit(x, model, **options) for x in (file, frame))
    assert found.feature_names == expected.feature_names
    assert_same(found.coef, expected.coef, 1e-9)
    assert_same(found.predict(file), expected.predict(frame), 1e-9)


@pytest.mark.parametrize("model", ["y ~ a * k", "y ~ . - ill", "y ~ C(k)", "y ~ I(k == 'low')"])
def test_labels_on_all_values_make_a_factor_in_the_order_of_the_codes(saved, model):
    assert_same_fit(saved(FRAME, k={**ARMS, 9: "refused"}), NAMED, model)


def test_a_factor_compares_equal_to_a_code_and_to_a_label(saved):
    fit = sp.glm_fit(saved(FRAME, k=ARMS), "y ~ k + a:I(k == 1) + a:I(k == 'high' | k > 5)")
    expected = sp.glm_fit(NAMED, "y ~ k + a:I(k == 'low') + a:I(k == 'high')")
    assert_same(fit.predict(saved(FRAME, k=ARMS)), expected.predict(NAMED), 1e-9)


@pytest.mark.parametrize("labels", [{99: "refused"}, {59: "59 or older", 20: "20 or younger"}])
def test_labels_on_some_values_leave_numbers(saved, labels):
    assert_same_fit(saved(FRAME, age=labels), FRAME, "y ~ age")


@pytest.mark.parametrize("codes", [{99: "refused"}, {98: "refused", 99: "?"}, {-1: "refused"}])
def test_a_labelled_value_far_from_the_others_is_refused_if_it_is_in_use(saved, codes):
    frame = FRAME.assign(age=[*codes, *FRAME.age[len(codes) :]])
    file = saved(frame, age=codes)
    for use in (lambda: sp.glm_fit(file, "y ~ age"), lambda: sp.glm_fit(file, "age ~ a")):
        with pytest.raises(ValueError, match="'age' has the value .* 'refused'"):
            use()
    with pytest.raises(ValueError, match="'refused'"):
        sp.glm_fit(FRAME, "y ~ age").predict(file)
    assert_same_fit(file, frame, "y ~ a")


def test_a_model_remembers_which_labelled_values_are_numbers(saved, tmp_path):
    labels = {20: "20 or younger", 59: "59 or older", 60: "60 or older", 99: "refused"}
    sp.glm_fit(saved(FRAME, age=labels), "y ~ age").save(tmp_path / "fit.npz")
    fit = sp.load(tmp_path / "fit.npz")
    for ages in ([30, 31, 59], [20, 40, 41, 60], [59]):
        new = pd.DataFrame({"age": ages})
        assert_same(fit.predict(saved(new, age=labels)), fit.predict(new), 1e-12)
    for ages in ([99], [30, 99], [21, 58, 99], [30, 31, -9]):
        with pytest.raises(ValueError, match="'refused'"):
            fit.predict(saved(pd.DataFrame({"age": ages}), age={**labels, -9: "refused"}))


def test_an_outcome_an_event_and_an_id_are_their_codes(saved):
    same = {age: "adult" for age in range(20, 60)}
    file = saved(FRAME, ill={0: "well", 1: "ill"}, age=same)
    for y in ("ill", "I(ill == 1)"):
        assert_same_fit(file, FRAME, f"{y} ~ a", family="binomial")
    assert sp.glm_fit(file, "y ~ a", cluster="age").n_clusters == 40
    assert_same(*(sp.cox_fit(x, "Surv(age, ill) ~ a").coef for x in (file, FRAME)), 1e-9)


def test_classes_keep_their_labels(saved):
    path = sp.oem_path(saved(FRAME, k=ARMS), "k ~ a", family="multinomial", n_lambdas=3)
    assert set(path.classes) == set(ARMS.values())


def test_new_rows_are_read_as_the_model_has_them(saved):
    oldest = FRAME[FRAME.age == 59]
    for model, frame in [("y ~ age + k", NAMED), ("y ~ age + C(k)", FRAME)]:
        fit, file = sp.glm_fit(frame, model), saved(oldest, age={59: "59 or older"}, k=ARMS)
        assert_same(fit.predict(file), fit.predict(frame[frame.age == 59]), 1e-12)


def test_a_table_with_labels_gaps_and_dates_is_one_model_in_every_format(tmp_path):
    days = (pd.Timestamp("2024-01-01") + pd.to_timedelta(FRAME.age, "D")).dt.date
    coded = FRAME.assign(a=FRAME.a.mask(FRAME.index < 9), day=days, k=2 - FRAME.k)
    labels = {"k": dict(enumerate(sorted(ARMS.values())))}
    frame = coded.assign(k=coded.k.map(labels["k"]))
    frame.to_csv(tmp_path / "f.csv", index=False)
    frame.to_excel(tmp_path / "f.xlsx", index=False)
    frame.to_parquet(tmp_path / "f.parquet")
    pyreadstat.write_dta(coded, str(tmp_path / "f.dta"), variable_value_labels=labels)
    pyreadstat.write_sav(coded, str(tmp_path / "f.sav"), variable_value_labels=labels)
    pyreadstat.write_xport(frame.rename(columns=str.upper), str(tmp_path / "f.xpt"))
    files = list(tmp_path.iterdir())
    assert len(files) == 6
    with pytest.warns(sp.DataWarning, match="dropped 9 of 300"):
        expected, *fits = (
            sp.glm_fit(x, "y ~ a + k + ns(day, 2)", missing="drop") for x in (frame, *files)
        )
    for fit in fits:
        assert fit.feature_names == expected.feature_names
        assert_same(fit.coef, expected.coef, 1e-9)

"""What must not change a fit, over drawn models, penalties and data."""

import itertools

import numpy as np
import scipy.sparse
import shrinkpath as sp
from hypothesis import given
from hypothesis import strategies as st
from oracle import CONVEX, FAMILIES, PENALTIES, Data, Problem, assert_same, may_end_early, simulate


@st.composite
def cases(draw, families=FAMILIES, penalties=CONVEX, wide=False):
    """Data, options with an entry per column, other options, and a source of further draws."""
    seed, p = draw(st.integers(0, 10**6)), draw(st.integers(2, 130 if wide else 14))
    rng, penalty = np.random.default_rng(seed), draw(st.sampled_from(penalties))
    data = simulate(
        draw(st.sampled_from(families)),
        draw(st.integers(80, 160)),
        p,
        seed,
        draw(st.sampled_from([0, 0.5, 0.95])),
    )
    data.x[rng.random(data.x.shape) < draw(st.sampled_from([0, 0.6]))] = 0
    factors = np.ones(p) if penalty.startswith("group") else rng.uniform(0.5, 2, p)
    factors[1] = draw(st.sampled_from([0, 1, np.inf]))
    columns = {"penalty_factor": factors} | (
        {"groups": rng.integers(0, 1 + p // 2, p)} if "group" in penalty else {}
    )
    options = {"penalty": penalty}
    if penalty not in ("lasso", "ridge"):
        options["l1_ratio"] = draw(st.sampled_from([1, 0.9, 0.1]))
    return data, columns, options, rng


def coefficients(data, columns, options, **more):
    return data.path(
        **columns, **options, **more, n_lambdas=6, lambda_min_ratio=0.01, tol=1e-10
    ).coef


@given(
    cases(penalties=PENALTIES, wide=True),
    st.booleans(),
    st.sampled_from(["dense", "sparse", "chunks"]),
)
@may_end_early
def test_the_optimality_conditions_hold(case, standardize, source):
    data, columns, options, rng = case
    shared = {"weights": data.draw_weights(), "offset": rng.normal(0, 0.5, len(data.y))}
    options = options | columns | shared | {"standardize": standardize}
    if source == "chunks" and data.strata is None:
        halves = [(data.x[:50], data.y[:50]), (data.x[50:], data.y[50:])]
        path = sp.oem_path(lambda: halves, family=data.family, n_lambdas=8, memory=0, **options)
    else:
        path = data.with_x(scipy.sparse.csc_array(data.x) if source == "sparse" else data.x).path(
            n_lambdas=8, **options
        )
    null = data.path(lambdas=[1e9], penalty_factor=columns["penalty_factor"], **shared)
    assert Problem(data, **options).kkt(path, null).max() <= 1.001e-7


@given(cases())
def test_the_order_of_rows_and_columns(case):
    data, columns, options, rng = case
    rows, order = rng.permutation(len(data.y)), rng.permutation(data.x.shape[1])
    moved = data.take(rows).with_x(data.x[rows][:, order])
    reordered = {name: values[order] for name, values in columns.items()}
    assert_same(
        coefficients(moved, reordered, options), coefficients(data, columns, options)[:, order]
    )


@given(cases())
def test_the_shift_and_scale_of_standardised_columns(case):
    data, columns, options, rng = case
    scale = rng.choice([-1, 1], data.x.shape[1]) * 10 ** rng.uniform(-6, 6, data.x.shape[1])
    moved = data.with_x((data.x + rng.uniform(-1e4, 1e4, len(scale))) * scale)
    assert_same(coefficients(moved, columns, options) * scale, coefficients(data, columns, options))


@given(cases(), st.sampled_from([scipy.sparse.csr_array, scipy.sparse.csc_matrix]))
def test_sparse_or_dense(case, form):
    data, columns, options, _ = case
    assert_same(
        coefficients(data.with_x(form(data.x)), columns, options),
        coefficients(data, columns, options),
    )


@given(cases(["gaussian", "binomial"]), st.lists(st.integers(0, 80), max_size=5))
def test_chunking(case, edges):
    data, columns, options, _ = case
    spans = list(itertools.pairwise([0, *sorted(edges), len(data.y)]))
    chunked = Data(data.family, lambda: ((data.x[a:b], data.y[a:b]) for a, b in spans), None)
    assert_same(coefficients(chunked, columns, options), coefficients(data, columns, options))


@given(cases())
def test_weights_or_repeated_rows(case):
    data, columns, options, rng = case
    weights = data.draw_weights(rng.integers(100), least=0).astype(int)
    repeated = data.take(np.repeat(np.arange(len(weights)), weights))
    if data.strata is not None:
        repeated.strata = 3 * repeated.strata + np.concatenate([np.arange(w) for w in weights])
    assert_same(
        coefficients(data, columns, options, weights=weights),
        coefficients(repeated, columns, options),
    )


@given(cases(["conditional"]))
def test_a_shift_within_each_stratum(case):
    data, columns, options, rng = case
    moved = data.with_x(data.x + rng.uniform(-1e3, 1e3, data.x.shape)[data.strata])
    assert_same(coefficients(moved, columns, options), coefficients(data, columns, options))


@given(cases(["conditional"]))
def test_swapping_cases_with_controls_negates(case):
    data, columns, options, _ = case
    swapped = Data("conditional", data.x, 1 - data.y, data.strata)
    assert_same(coefficients(swapped, columns, options), -coefficients(data, columns, options))

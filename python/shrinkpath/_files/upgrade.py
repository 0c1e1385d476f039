"""The content of an older file, as the present format has it. No other code knows of versions."""

import math
from typing import Any

import numpy as np

from .._coding.feature_labels import FeatureLabels
from .._families import FAMILIES
from .._fitting.options import is_concave
from .._formulas.grammar import parse
from .._types import Fields


def _compressed(coef: Any) -> Fields:
    if coef.ndim != 2:
        raise ValueError("coef has the wrong shape")
    points, columns = np.nonzero(coef)
    return {
        "width": coef.shape[1],
        "starts": np.searchsorted(points, np.arange(len(coef) + 1)),
        "columns": columns.astype(np.int32),
        "values": coef[points, columns],
    }


def _completed_fit(state: Fields) -> Fields:
    """Most of what an early conditional fit lacks follows from the rest."""
    unknown = dict.fromkeys(
        ("intercept_se", "deviance", "null_deviance", "bic", "df_residual"), math.nan
    )
    added = unknown | {
        **{"intercept": 0.0, "dispersion": 1.0, "firth": False, "level": 0.95},
        **{"estimates_dispersion": False, "profile_limits": None},
        "has_sandwich": state["n_clusters"] > 0,
        "aic": 2 * state["lr_df"] - 2 * state["loglik"],
    }
    if FAMILIES[state["recipe"]["family"]].has_trials:
        added |= {"deviance": -2 * state["loglik"], "null_deviance": -2 * state["null_loglik"]}
    if "weights" not in state["recipe"]["roles"]:
        events = sum(cases * count for _, cases, count in state["shapes"])
        added["bic"] = math.log(events) * state["lr_df"] - 2 * state["loglik"]
        added["df_residual"] = float(state["n_obs"] - state["n_strata"] - state["lr_df"])
    return added | state


def _from_version_1(state: Fields) -> Fields:
    return state | {"coef": _compressed(state["coef"])} if state["kind"] == "Path" else state


def _texts_in(value: Any) -> list[str]:
    """Those of a saved formula's computed variables."""
    if isinstance(value, dict) and "computed" in value:
        return [value["computed"]]
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [text for item in items for text in _texts_in(item)]


def _replaced(value: Any, old: str, new: str) -> Any:
    if isinstance(value, dict):
        return {key: _replaced(item, old, new) for key, item in value.items()}
    if isinstance(value, list):
        return [_replaced(item, old, new) for item in value]
    return value.replace(old, new) if isinstance(value, str) else value


def _with_remainders_as_fitted(state: Fields, formula: Fields) -> Fields:
    """Version 2 gave %% the precedence that % still has, so `2 * a %% 4` was `(2 * a) %% 4`."""
    texts = {*_texts_in(formula), *(text for text, _ in formula["learnt"])}
    for text in sorted(texts, key=len, reverse=True):
        factors = (
            node.parts[1:]
            for node in parse(text).walk()
            if {"*", "/", "%", "//"} & {*node.operators}
        )
        if any("%%" in part.operators for parts in factors for part in parts):
            state = _replaced(state, text, text.replace(" %% ", "%"))
    return state


def _with_joint(state: Fields) -> Fields:
    """The intercept's covariances and the null spaces were not kept."""
    cov = np.pad(state["cov"], (0, 1), constant_values=np.nan)
    cov[-1, -1] = state["intercept_se"] ** 2
    joint = dict.fromkeys(("aliased", "unbounded", "fragile", "rays"), np.empty((len(cov), 0)))
    df = state["df_residual"] if state["estimates_dispersion"] else math.inf
    finite = np.append(state["coef"], state["intercept"])
    return state | {
        "joint": joint | {"finite": finite, "cov": cov, "is_jackknife": False, "df": df},
        "weight_type": "frequency",
    }


def _completed_effect(state: Fields) -> Fields:
    how = f"over {state['n_clusters']:,} clusters" if state["n_clusters"] else "by row or stratum"
    errors = f"Standard errors: plain sandwich {how}." * state["has_sandwich"]
    return state | {"weight_type": "frequency", "adjusts_for_all": False, "errors": errors}


def _from_version_2(state: Fields) -> Fields:
    """In that version some fields may be absent."""
    if state["kind"] == "Path":
        state = {"used_sd": None, "unpenalised": [], "listed_l1_ratio": None} | state
        state["mean_link"] = np.empty(0)
    if state["kind"] == "CrossValidation":
        state["held_out"] = None
    if state["kind"] == "ConditionalFit" and "deviance" not in state:
        state = _completed_fit(state)
    if state["kind"] in ("Fit", "ConditionalFit"):
        state = _with_joint(state)
    if state["kind"] in ("Estimates", "Effect"):
        labels = FeatureLabels.of_names(state["names"]).to_state()
        state |= {"profile_limits": None, "labels": labels, "log_scale_rows": []}
    if state["kind"] == "Effect":
        state = _completed_effect(state)
    if state["kind"] == "Moments":
        is_weighted = "weights" in state["roles"]
        state |= {"has_weights": is_weighted, "has_fraction": False}
        state["sum_of_logs"] = math.nan if is_weighted else 0.0
    if "recipe" in state:
        state["n_events"] = None
        state["recipe"]["classes"] = []
        state["recipe"] = {"options": {}, "complete_in": [], "saved_index": []} | state["recipe"]
    if coding := state.get("recipe", state).get("coding"):
        coding.setdefault("array_names", None)
        coding |= {"filling": None, "unreferenced": []}
        coding.setdefault("uninformative", [[] for _ in coding["levels"]])
    return (
        _with_remainders_as_fitted(state, coding["formula"])
        if "formula" in (coding or ())
        else state
    )


def _with_equal_df(state: Fields) -> Fields:
    """All estimates and tests of a fit had the same degrees of freedom."""
    joint = dict(state["joint"])
    df = dict.fromkeys(("most", "of_model"), joint["df"]) | {"is_jackknife": joint["is_jackknife"]}
    df |= dict.fromkeys(("of_coefficients", "of_terms"), np.empty(0))
    joint["df"] = df | dict.fromkeys(("inverse_information", "squared_shares"), np.empty((0, 0)))
    has_frequencies = state["weight_type"] == "frequency" and "weights" in state["recipe"]["roles"]
    added = {"contradiction": "", "sandwich_by_row": False, "has_binary_counts": False}
    added |= {"n_second_clusters": 0}
    return state | added | {"joint": joint, "has_frequencies": has_frequencies}


def _completed_path(state: Fields) -> Fields:
    """A path remembers only the options that were given, and two defaults have changed."""
    options = {"standardize": True} | state["recipe"]["options"]
    if is_concave(state["penalty"]) and "gamma" not in options:
        options.setdefault("l1_ratio", 1.0)
    if not state["starts_at_null"]:  # a given grid was not remembered
        options["lambdas"] = state["lambdas"].tolist()
    if state["used_sd"] is None:
        state["used_sd"] = np.full(len(np.unique(state["coef"]["columns"])), np.nan)
    return state | {"recipe": state["recipe"] | {"options": options}, "relax": 0.0}


def _from_version_3(state: Fields) -> Fields:
    if state["kind"] == "Path":
        state = _completed_path(state)
    if state["kind"] == "CrossValidation":
        state["scored"] = np.ones(len(state["cv_mean"]), bool)
    if "joint" in state:
        state = _with_equal_df(state)
    if "log_scale_rows" in state:
        rows = range(len(state["coef"]))
        state |= {
            "df": np.full(len(rows), float(state["df"])),
            "interval_kinds": ["log" if row in state["log_scale_rows"] else "wald" for row in rows],
            "interval_parts": np.zeros((len(rows), 3)),
        }
    if state["kind"] == "Baseline":
        state |= {
            "rays": np.empty((0, len(state["coef"]))),
            "levels": np.empty((len(state["event_times"]), 0)),
            "time_kind": "",
            "count_start": np.empty(0, np.int64),
            **dict.fromkeys(("count_times", "counts"), np.empty(0)),
            "errors": None,
            "obstacle": "old file",
        }
    if "labels" in state:
        state["labels"] = state["labels"] | {"curves": []}
    if "recipe" in state:
        state |= {
            "recipe": state["recipe"] | {"ways": {}, "estimated": {}},
            "n_levels": [],
            "n_singletons": 0,
        }
    if coding := state.get("recipe", state).get("coding"):
        coding["spellings"] = []
    return state


def upgrade(state: Fields, version: int) -> Fields:
    if "results" in state:
        return state | {"results": [upgrade(item, version) for item in state["results"]]}
    if "path" in state:
        state = state | {"path": upgrade(state["path"], version)}
    for step in (_from_version_1, _from_version_2, _from_version_3)[version - 1 :]:
        state = step(state)
    return state

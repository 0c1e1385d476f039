"""A call's X, roles and choice of features, which a formula may give in one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._families import Family
from .._formulas.expression import Expression
from .._formulas.parsing import Formula, parse_formula
from .._formulas.response import is_true_or_false
from .._formulas.transforms import Transform
from .._frames.survival import FORMS, refuse_status_without_codes, survival_roles
from .._rows.roles import TIME_ROLES, given_roles, role_of
from .._rows.selection import Selection, key_list
from .._rows.ways import read_absorb
from .._sources import column_names
from .._sources.reader import Reader


@dataclass(frozen=True)
class Inputs:
    x: Any
    roles: Mapping[str, Any]
    reader: Reader

    @property
    def family(self) -> Family:
        """The call's, or the one that absorbs its factors."""
        assert self.reader.selection.family is not None
        return self.reader.selection.family

    def learning_transform(self) -> Transform | None:
        """One that takes constants from all the rows, if the formula has any."""
        formula = self.reader.selection.formula
        computed = (v for v in (formula.variables if formula else ()) if isinstance(v, Expression))
        return next((t for v in computed for t in v.transforms if not t.is_fixed), None)


def _roles_of(
    formula: Formula, given: Mapping[str, Any], takes: Mapping[str, Any]
) -> dict[str, Any]:
    for role in formula.roles.keys() - {"y", *TIME_ROLES}:
        if given.get(role) is not None:
            raise ValueError(f"{role} is both in the formula and an argument; give it once")
        if role == "absorb" and role not in takes:
            raise ValueError(
                "this call cannot absorb the factors after |, as glm_fit, oem_path, xval_oem, "
                "effect and scan can; make them terms or, in matched sets or a Cox model, strata"
            )
        if role not in takes:
            hint = "; matched sets go to clogit_fit, clogit_path or xval_clogit"
            raise ValueError(f"this call has no use for {role}(...){hint * (role == 'strata')}")
    return {
        role: role_of(variables, formula.ways.get(role, ()))
        for role, variables in formula.roles.items()
    }


def formula_in(x: Any, y: Any, keywords: Mapping[str, Any]) -> tuple[Formula | None, Any]:
    """The formula that y is, if it is one, and what to read in place of x."""
    if isinstance(y, str) and "~" in y:
        names, x = column_names(x)
        if y not in (key_list(keywords.get("feature_names"), "feature_names") or names):
            return parse_formula(y, keywords.get("intercept")), x
    return None, x


def read_inputs(
    x: Any,
    required: Mapping[str, Any],
    keywords: Mapping[str, Any],
    allowed: type,
    family: Family | None,
    takes_outcomes: bool = False,
) -> Inputs:
    """`required` are y and, for a conditional model, the strata. `allowed` lists the keywords."""
    if family is not None and family.reads_outcomes and not takes_outcomes:
        raise ValueError(
            f"a {family.keyword} model has only penalised paths; use oem_path or xval_oem, or "
            "make this call for each outcome by itself"
        )
    roles = given_roles(required, keywords)
    formula, x = formula_in(x, required["y"], keywords)
    if "absorb" in roles:
        roles["absorb"] = read_absorb(roles["absorb"])
    named = {*required, *roles, *(formula.roles if formula else ())}
    if "absorb" in allowed.__annotations__ and "absorb" in named:
        if "strata" in named:
            raise ValueError(
                "a model cannot have both strata and absorbed factors; "
                "for a linear or Poisson model, absorb the strata too"
            )
        family = family and family.absorbing()
    has_times = family is not None and family.reads_times
    if formula is None and has_times:
        roles |= survival_roles(required["y"])
    if formula is not None:
        if has_times and "stop" not in formula.roles:
            raise ValueError(f"y of a Cox model must be {FORMS}")
        if "stop" in formula.roles and not has_times:
            raise ValueError("Surv(...) is for Cox models; use cox_fit, cox_path or xval_cox")
        if keywords.get("cause") is not None and is_true_or_false(formula.roles["y"][0]):
            refuse_status_without_codes()
        if formula.roles["y"][1:] and family and family.has_trials and not family.reads_labels:
            raise ValueError(
                "in this family R reads cbind(...) as counts of two kinds; use the proportion as y "
                "and their total as weights. oem_path and xval_oem take several outcomes as a list "
                "of names"
            )
        if formula.y_is_factor and not (family and family.predicts_labels):
            raise ValueError(
                'y is a factor, which needs family="multinomial" or "binomial"; if it is a number, '
                "leave out factor(...)"
            )
        if keywords.get("columns") is not None:
            raise ValueError("columns has no effect with a formula, which lists the terms itself")
        if family is not None and not family.has_intercept:
            formula = replace(formula, intercept=True)  # the strata stand for one
        roles |= _roles_of(formula, roles, {**allowed.__annotations__, **required})
    for role in () if has_times else required.keys() - roles.keys():
        # A function's chunks may bring their own y.
        if not (role == "y" and (callable(x) or isinstance(x, Iterator) or family is None)):
            raise TypeError(f"{role} is needed: values, or a column name")
    selection = Selection.from_keywords(keywords, family, formula)
    if takes_outcomes and family is not None and family.takes_one_number:
        selection = replace(selection, separates_outcomes=True)
    return Inputs(x, roles, Reader(selection))

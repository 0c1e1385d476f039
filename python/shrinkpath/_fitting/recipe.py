"""How a fit was made, which its result keeps."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._checks.survey import Survey
from .._coding.coding import Coding
from .._families import FAMILIES, Family
from .._formulas.coding import FormulaCoding
from .._formulas.saved_coding import coding_from_state
from .._formulas.variables import columns_of
from .._frames.labels import plain_label
from .._frames.survival import survival_roles
from .._rows.roles import TIME_ROLES, Names, NamesIfPresent, Ways, role_of
from .._rows.selection import Selection
from .._rows.ways import read_absorb
from .._types import Key, Label
from .column_options import bounds_as_pairs, by_name

MODEL_ROLES = ("y", *TIME_ROLES, "strata", "absorb", "weights", "offset")
#: These are no part of a model, but their gaps drop rows.
_GROUPINGS = ("folds", "cluster", "holdout")
#: These have a value per row, change no result, or are kept elsewhere in a result.
_NOT_REMEMBERED = {
    *("weights", "offset", "folds", "cluster", "holdout", "threads", "progress", "memory"),
    *(
        "absorb",
        "family",
        "missing",
        "n_cases",
        "feature_names",
        "columns",
        "exclude",
        "categorical",
    ),
}


def _plain(values: Any) -> Any:
    values = by_name(values)
    if values is None:
        return None
    if isinstance(values, Mapping):
        return {plain_label(k): _plain(v) for k, v in values.items()}
    if isinstance(values, str) or not hasattr(values, "__len__"):
        return values.item() if isinstance(values, np.generic) else plain_label(values)
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        return values.tolist()
    return [_plain(value) for value in values]


def reference_class(y: Sequence[Key] | None, keywords: Mapping[str, Any]) -> dict[Key, Label]:
    """The part of `categorical` that names one for y's column."""
    given = Selection.from_keywords(keywords).categorical
    return {key: label for key in y or () if (label := given.get(key)) is not None}


@dataclass(frozen=True)
class Recipe:
    """How a fit was made: all that is needed to make it again, but for the rows."""

    family: str
    coding: Coding
    #: The roles that were given: the columns that each named, or None if it was values.
    roles: Mapping[str, list[Key] | None]
    drop_missing: bool = False
    n_cases: int | str | None = None
    #: The call's other keywords, as numbers, text, lists and dicts.
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Further columns whose gaps dropped rows, as those of its path do in a refit.
    complete_in: Sequence[Key] = ()
    #: The columns that are no features because they were a saved frame's index.
    saved_index: Sequence[Key] = ()
    #: The labels of a multinomial y, or the outcomes of a joint model.
    classes: Sequence[Label] = ()
    #: For a role that makes several keys: how many of its columns each takes.
    ways: Mapping[str, Sequence[int]] = field(default_factory=dict)
    #: The parameters of the family that the call did not give.
    estimated: Mapping[str, float] = field(default_factory=dict)

    @staticmethod
    def of(
        family: Family,
        coding: Coding,
        survey: Survey,
        keywords: Mapping[str, Any],
    ) -> "Recipe":
        """From a call's checked keywords."""
        options = {
            k: _plain(v) for k, v in keywords.items() if v is not None and k not in _NOT_REMEMBERED
        }
        if "bounds" in options:
            options["bounds"] = _plain(bounds_as_pairs(keywords["bounds"]))
        # The coding has the other references. A path has no use for this one, but its refit does.
        if family.reads_labels and (reference := reference_class(survey.roles["y"], keywords)):
            options["categorical"] = reference
        n_cases = keywords.get("n_cases")
        n_cases = n_cases if n_cases is None or isinstance(n_cases, str) else int(n_cases)
        drop_missing, saved = keywords.get("missing") in ("drop", "fill"), list(survey.saved_index)
        # Splits are no role of the rows, but they are folds that were given as values.
        roles = {**({} if keywords.get("folds") is None else {"folds": None}), **survey.roles}
        return Recipe(
            family.name,
            coding,
            roles,
            drop_missing,
            n_cases,
            options,
            (),
            saved,
            (),
            survey.ways,
        )

    def of_outcome(self, place: int, key: Key | None) -> "Recipe":
        """As if the call had only the outcome in this place. `key` is its column of X, if any."""
        coding, keys = self.coding, None if key is None else [key]
        if isinstance(coding, FormulaCoding):
            y = coding.design.roles["y"][place]
            design = replace(coding.design, roles={**coding.design.roles, "y": (y,)})
            coding, keys = replace(coding, design=design), columns_of(y)
        return replace(self, coding=coding, roles={**self.roles, "y": keys})

    @property
    def traits(self) -> Family:
        return FAMILIES[self.family].with_parameters({**self.options, **self.estimated})

    @property
    def n_predictors(self) -> int:
        """The linear predictors of a row."""
        return max(len(self.classes), 1)

    @property
    def missing(self) -> str:
        return "fill" if self.coding.filling else "drop" if self.drop_missing else "raise"

    def with_missing(self, missing: str | None) -> "Recipe":
        """For new rows, which may have gaps although the model's own had none."""
        if missing is None or missing == self.missing:
            return self
        if (self.missing, missing) != ("raise", "drop"):
            cure = '; pass missing="drop" to leave out rows with gaps' * (self.missing == "raise")
            raise ValueError(
                f'missing cannot be {missing!r}, since the model has missing="{self.missing}"{cure}'
            )
        return replace(self, drop_missing=True)

    def named(self, role: str) -> Names | None:
        """The columns that a role named, if it did."""
        sizes = self.ways.get(role, ())
        if isinstance(self.coding, FormulaCoding) and role in self.coding.design.roles:
            return role_of(self.coding.design.roles[role], sizes) if role in self.roles else None
        keys = self.roles.get(role)
        return Ways.of(keys, sizes) if keys else None

    def absorbed_names(self) -> list[str]:
        sizes, keys = self.ways.get("absorb", ()), iter(self.named("absorb") or ())
        names = [":".join(map(str, itertools.islice(keys, size))) for size in sizes]
        return [name or f"factor {k}" for k, name in enumerate(names)]

    def roles_again(self, method: str, x: Any, given: Mapping[str, Any]) -> dict[str, Any]:
        """Those that are `given` now, and otherwise the columns that they named."""
        roles = {role: given.get(role) for role in MODEL_ROLES}
        if roles["strata"] is not None and not (self.traits.has_strata or "strata" in self.roles):
            raise TypeError("strata apply only to a model that was fitted with them")
        if roles["absorb"] is not None and not self.traits.absorbs:
            raise TypeError("absorb applies only to a model that was fitted with it")
        roles["absorb"] = read_absorb(roles["absorb"])
        remembered = [role for role in MODEL_ROLES if role in self.roles]
        if self.traits.reads_times and roles["y"] is not None:
            roles |= survival_roles(roles["y"])
            remembered = [role for role in remembered if role not in TIME_ROLES]
        for role in [role for role in remembered if roles[role] is None]:
            roles[role] = self.named(role)
            if roles[role] is None and not (role == "y" and callable(x)):
                name = "y" if role in TIME_ROLES else role
                raise ValueError(
                    f"the model was given {name} as values, so pass {name}= to {method} again"
                )
        return roles

    def roles_that_drop(self, *also: Key) -> dict[str, NamesIfPresent]:
        """The columns outside the model for whose gaps the fit dropped rows, and `also` these."""
        if not self.drop_missing:
            return {}
        grouping = (key for role in _GROUPINGS for key in self.named(role) or ())
        others = dict.fromkeys([*self.complete_in, *also])
        return {"grouping": NamesIfPresent(grouping), "complete": NamesIfPresent(others)}

    def unnamed_groupings(self) -> set[str]:
        """Those that were given as values, so that the model cannot find their gaps again."""
        return {role for role in _GROUPINGS if role in self.roles and self.named(role) is None}

    def cluster_again(self, method: str, given: Any) -> Any:
        """The one that is `given` now, and otherwise the columns that it named."""
        if given is None and "cluster" in self.unnamed_groupings():
            raise ValueError(
                f"the model was given cluster as values, so pass cluster= to {method} again"
            )
        return self.named("cluster") if given is None else given

    def to_state(self) -> dict[str, Any]:
        # The keys of a JSON object can only be text, so a mapping is saved as pairs.
        options = {
            name: {"pairs": list(map(list, value.items()))} if isinstance(value, dict) else value
            for name, value in self.options.items()
        }
        coding = self.coding.to_state()
        roles = {"roles": dict(self.roles), "ways": {k: list(v) for k, v in self.ways.items()}}
        return {**vars(self), "coding": coding, **roles, "options": options}

    @staticmethod
    def from_state(state: Mapping[str, Any], n_coefficients: int) -> "Recipe":
        if state["family"] not in FAMILIES:
            raise ValueError("the family is unknown")
        roles = {str(k): v if v is None else list(v) for k, v in state["roles"].items()}
        options = {
            name: dict(value["pairs"]) if isinstance(value, dict) else value
            for name, value in state["options"].items()
        }
        classes = list(map(plain_label, state["classes"]))
        family = FAMILIES[state["family"]]
        if (len(classes) > 1) != (family.reads_labels or family.reads_outcomes):
            raise ValueError("the classes do not suit the family")
        ways = {str(role): list(map(int, sizes)) for role, sizes in state["ways"].items()}
        if bool(ways.get("absorb")) != family.absorbs:
            raise ValueError("the absorbed factors do not suit the family")
        n_features, rest = divmod(n_coefficients, max(len(classes), 1))
        coding = coding_from_state(state["coding"], -1 if rest else n_features)
        return Recipe(
            state["family"],
            coding,
            roles,
            bool(state["drop_missing"]),
            state["n_cases"],
            options,
            list(state["complete_in"]),
            list(state["saved_index"]),
            classes,
            ways,
            {str(name): float(value) for name, value in state["estimated"].items()},
        )

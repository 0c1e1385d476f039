"""Signatures, help and the reference agree with what the calls do."""

import inspect
import pydoc
import re

import numpy as np
import pytest
import reference
import shrinkpath as sp
from oracle import simulate

CALLS = [
    *(sp.oem_path, sp.xval_oem, sp.glm_fit, sp.clogit_path, sp.xval_clogit, sp.clogit_fit),
    *(sp.effect, sp.stability, sp.scan, sp.cox_path, sp.xval_cox, sp.cox_fit),
]
NUMBERS = {
    "Path": ["coef", "kkt"],
    "CrossValidation": ["coef", "cv_mean"],
    "Stability": ["frequency"],
}
NUMBERS |= dict.fromkeys(["Fit", "ConditionalFit", "CoxFit", "Effect", "Scan"], ("coef", "se"))
CLASSES = [getattr(sp, name) for name in sp.__all__ if isinstance(getattr(sp, name), type)]


def defaults_of(call):
    parameters = inspect.signature(call).parameters.values()
    return {p.name: p.default for p in parameters if p.kind == p.KEYWORD_ONLY}


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_the_defaults_shown_are_the_real_ones(call):
    data = simulate("conditional", p=12)
    arguments = [
        data.x,
        (np.arange(1.0, len(data.y) + 1), data.y) if "cox" in call.__name__ else data.y,
        *[0] * (call is sp.effect),
        *[data.strata] * ("clogit" in call.__name__),
    ]
    given = {"n_cases": "any"} if "clogit" in call.__name__ else {}
    defaults = defaults_of(call)
    assert len(defaults) > 12
    explicit, plain = call(*arguments, **defaults | given), call(*arguments, **given)
    assert explicit.summary() == plain.summary()
    for name in NUMBERS[type(plain).__name__]:
        np.testing.assert_array_equal(getattr(explicit, name), getattr(plain, name))


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_the_reference_has_every_keyword_with_its_default(call):
    page = reference.page(f"shrinkpath.{call.__name__}", call)
    for name, default in defaults_of(call).items():
        assert f" {name}={default!r}" in page and f"**{name}**" in page, name


def test_a_public_name_without_a_description_is_noticed(monkeypatch):
    assert reference.undocumented() == []
    monkeypatch.setattr(sp, "unlisted", len, raising=False)
    monkeypatch.setattr(sp.Path, "method", lambda self: None, raising=False)
    monkeypatch.setitem(sp.Stability.__annotations__, "field", int)
    monkeypatch.setattr(sp.glm_fit, "__doc__", sp.glm_fit.__doc__.replace("firth : bool\n", ""))
    lacking = ["unlisted", "Path.method", "Stability.field", "glm_fit(firth)"]
    assert set(reference.undocumented()) == {f"shrinkpath.{name}" for name in lacking}


def test_no_signature_hides_its_keywords():
    methods = [getattr(kind, name) for kind in CLASSES for name in dir(kind) if name[0] != "_"]
    own = [m for m in (*CALLS, *methods) if "shrinkpath" in str(getattr(m, "__module__", ""))]
    assert len(own) > 50
    for method in filter(callable, own):
        assert "**" not in str(inspect.signature(method)), method


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_help_shows_no_private_field(kind):
    text = pydoc.render_doc(kind, renderer=pydoc.plaintext)
    assert kind.__name__ in text and not re.findall(r"(?<![\w.])_[a-z]\w*", text)

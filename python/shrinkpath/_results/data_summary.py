"""The head of every summary, which describes the data."""

from .. import _core
from .._display.text import format_number, names_of
from .._formulas.coding import FormulaCoding
from .._messages import counted
from .._rows.roles import Computed, Names
from .model import Model


def _describe_role(columns: Names | None) -> str:
    if isinstance(columns, Computed):
        return format_number(columns.expression.text)
    return names_of(columns) if columns else "given as values"


def _describe_absorbed(model: Model) -> str:
    sizes = zip(model._recipe.absorbed_names(), model.n_levels, strict=True)
    factors = names_of([f"{name} ({counted(size, 'level')})" for name, size in sizes])
    alone = f"; {counted(model.n_singletons, 'singleton')} dropped" * bool(model.n_singletons)
    return f"Absorbed fixed effects: {factors}{alone}"


def describe_unit(model: Model) -> str:
    """What a sandwich takes to be independent where there are no clusters."""
    if max(model.n_levels, default=0) < _core.least_levels_as_units:
        return model._recipe.traits.unit
    return format_number(model._recipe.absorbed_names()[model.n_levels.index(max(model.n_levels))])


def describe_data(model: Model, title: str) -> str:
    """The head of every summary. The strata come first, since merged sets show only there."""
    lines = []
    if model._recipe.traits.has_strata and model.n_strata is not None:
        event = "case" if model._recipe.traits.has_trials else "event"
        shapes = sorted(model._shapes, key=lambda shape: -shape[2])
        parts = [
            f"{count:,} of {size:,} rows with {counted(cases, event)}"
            for size, cases, count in shapes[:4]
        ]
        if shapes[4:]:
            sizes, cases, counts = zip(*shapes[4:], strict=True)
            parts.append(
                f"{sum(counts):,} others of {min(sizes):,} to {max(sizes):,} rows "
                f"with {min(cases):,} to {max(cases):,} {event}s"
            )
        lines.append(f"{counted(model.n_strata, 'stratum')}: {'; '.join(parts)}")
    rows = counted(model.n_obs, "row")
    if model.n_dropped:
        rows += f" ({model.n_dropped:,} dropped, {model.n_missing:,} of them for missing values)"
    if classes := model._recipe.classes:
        rows += (
            f", {len(classes):,} {'outcomes' if model._recipe.traits.reads_outcomes else 'classes'}"
        )
    if model.n_events is not None:
        rows += f" in {counted(model.n_strata, 'stratum')}" if model.n_strata else ""
        rows += f", {counted(model.n_events, 'event')}"
    lines.append(f"{title}: {rows}, {counted(len(model._recipe.coding.owners), 'feature')}")
    if (cause := model._recipe.traits.cause) is not None:
        lines.append(f"Status {cause} is the event, 0 is censored, and the other codes compete")
    for name, value in model._recipe.estimated.items():
        limit = ", since y varies no more than Poisson counts do" * (value == float("inf"))
        lines.append(f"Estimated {name}: {value:.4g}{limit}")
    if model.n_levels:
        lines.append(_describe_absorbed(model))
    has_reference = model._recipe.coding.has_reference
    references = [
        f"{k} = {levels[0]}" for k, levels in model.levels.items() if levels and has_reference(k)
    ]
    if references:
        lines.append("Reference levels: " + names_of(references))
    if (filled := model._recipe.coding.filling) and filled.incomplete:
        means = [
            f"{key} ({mean:.4g})" for key, mean in filled.means.items() if key in filled.incomplete
        ]
        lines.append("Gaps filled with the mean: " + names_of(means))
    if saved := model._recipe.saved_index:
        names = names_of([name or "the nameless first column" for name in saved])
        lines.append(f"Left out, as the index of a saved frame: {names}")
    for role in ("offset", "weights"):
        if role in model._recipe.roles:
            lines.append(f"{role.capitalize()}: {_describe_role(model._recipe.named(role))}")
    coding = model._recipe.coding
    if isinstance(coding, FormulaCoding):
        lines.append("Formula: " + format_number(" ".join(coding.design.text.split())))
        if coding.absorbed:
            absorbed = names_of(coding.absorbed)
            lines.append(
                f"Absorbed by {'the fixed effects' if model.n_levels else 'the strata'}: {absorbed}"
            )
    return "\n".join(lines)

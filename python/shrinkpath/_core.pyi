from collections.abc import Callable, Sequence
from typing import Any, overload

from ._types import Array, Fields, Floats, Ints, Mask

version: str
threading: str

class Features:
    @overload
    def __init__(self, matrix: Array, /) -> None: ...
    @overload
    def __init__(self, columns: list[tuple[Array, int]], rows: int, /) -> None: ...
    @overload
    def __init__(
        self, start: Array, index: Array, value: Floats, rows: int, cols: int, by_rows: bool, /
    ) -> None: ...
    def named(self, names: list[str], /) -> Features: ...
    def take_rows(self, rows: Ints, /) -> Features: ...

class Sums:
    def __init__(
        self,
        weight: float,
        rows: int,
        origin: Floats,
        offset: Floats,
        cross: Floats,
        has_means: bool,
        has_yty: bool,
        has_weights: bool,
        has_fraction: bool,
        sum_of_logs: float,
        /,
    ) -> None: ...
    def parts(self) -> tuple[float, int, Floats, Floats, Floats, bool, bool, bool, bool, float]: ...
    @property
    def rows(self) -> int: ...
    @property
    def weight(self) -> float: ...
    @property
    def is_whole(self) -> bool: ...
    def plus_multiples(self, changes: list[tuple[int, int, float]], /) -> Sums: ...
    def mean(self) -> Floats: ...
    def cross_products(self) -> Floats: ...
    def select(self, picks: list[int], /) -> Sums: ...
    def __add__(self, other: Sums, /) -> Sums: ...

class ChunkTask: ...

class ChunkAnswer:
    def __add__(self, other: ChunkAnswer, /) -> ChunkAnswer: ...
    def total_score(self) -> float: ...

class Survival:
    def __init__(
        self,
        stop: Floats,
        event: Floats,
        start: Floats | None,
        strata: Ints | None,
        cause: int | None,
        /,
    ) -> None: ...

class Rows:
    def __init__(
        self,
        x: Features,
        y: Floats,
        *,
        weights: Floats | None,
        offset: Floats | None,
        strata: Ints | None,
        absorb: Sequence[Ints],
        cluster: Ints | None,
        second_cluster: Ints | None,
        folds: Ints | None,
        holdout: Mask | None,
        n_cases: int | None,
        survival: Survival | None,
    ) -> None: ...

class Chunk:
    def __init__(
        self,
        rows: Rows,
        family: tuple[str, dict[str, float]],
        n_cells: int,
        execution: Execution,
        /,
    ) -> None: ...
    def summarise(self) -> list[Sums]: ...
    def answer(self, task: ChunkTask, /) -> ChunkAnswer: ...
    def score(
        self,
        coef: Floats,
        intercept: Floats,
        measure: str | None,
        is_only_chunk: bool,
        n_classes: int,
        /,
    ) -> ChunkAnswer: ...

class Summaries:
    def __init__(
        self,
        cells: list[Sums],
        names: list[str],
        make_pass: Callable[[ChunkTask], ChunkAnswer] | None,
        /,
    ) -> None: ...

class Plan:
    from_moments: bool
    sparse_gram: bool
    sums_by_cell: bool
    sparse_copy: bool
    dense_copy: bool
    caches_columns: bool
    bounds_gradient: bool
    extrapolation: bool
    anderson: bool
    waypoints: bool
    cholesky: bool
    schur_complement: bool
    row_space: bool
    searches: bool
    shares_ridge: bool
    borrows_hessians: bool
    paths_per_pass: int
    most_factored_columns: int
    lambdas_per_pass: int
    most_gram_columns: int

class Probe:
    plan: Plan
    seen: dict[str, int]
    def __init__(self, adjust: Callable[[Plan], None], /) -> None: ...

class Execution:
    def __init__(
        self,
        threads: int | None,
        report: Callable[[str, int, int], None] | None = None,
        probe: Probe | None = None,
    ) -> None: ...
    def run_as(self, other: Execution, /) -> None: ...

class PredictOptions(Execution):
    def __init__(
        self,
        execution: Execution,
        *,
        kind: str,
        rule: str | None,
        offset: Floats | None,
        strata: Ints | None,
        n_cases: Ints | None,
    ) -> None: ...

class PenaltyOptions:
    l1_ratio: float | None
    gamma: float | None
    tau: float | None
    penalty_factor: Floats
    group_weights: Floats
    bounds: Floats
    sign: Floats
    groups: Ints

class PathOptions(PenaltyOptions, Execution):
    unscaled_columns: list[int]
    l1_ratios: list[float]
    relax: list[float]
    class_names: list[str]
    family: str
    solver: str
    hessian: str
    family_parameters: dict[str, float]
    lambda_min_ratio: float | None
    max_dev_ratio: float | None
    intercept: bool
    standardize: bool
    penalties: list[str]
    lambdas: Floats
    n_lambdas: int
    linear_steps: int
    max_iter: int
    max_nonzero: int | None
    tol: float
    def __init__(self) -> None: ...

class FoldOptions:
    n_folds: int
    seed: int
    measure: str | None
    patience: int | None
    search: str
    def add_split(self, train: Ints, test: Ints, /) -> None: ...

class FitOptions(Execution):
    weight_type: str
    small_sample: bool
    family: str
    dispersion: str
    intervals: str
    family_parameters: dict[str, float]
    intercept: bool
    robust: bool | None
    terms: Ints
    factors: list[int]
    firth: bool
    level: float
    def __init__(self) -> None: ...

class SelectionOptions(Execution):
    unscaled_columns: list[int]
    family: str | None
    family_parameters: dict[str, float]
    intercept: bool
    standardize: bool
    seed: int

class EffectOptions(SelectionOptions):
    dispersion: str
    weight_type: str
    small_sample: bool
    penalty_factor: Floats
    n_folds: int
    patience: int
    def __init__(self) -> None: ...

class StabilityOptions(SelectionOptions, PenaltyOptions):
    penalty: str | None
    terms: Ints
    false_selections: float
    threshold: float
    n_pairs: int
    def __init__(self) -> None: ...

class FamilyTraits:
    name: str
    keyword: str
    title: str
    ratio: str
    unit: str
    has_strata: bool
    absorbs: bool
    has_intercept: bool
    couples_rows: bool
    reads_times: bool
    is_quadratic: bool
    has_trials: bool
    reads_labels: bool
    reads_outcomes: bool
    has_dispersion: bool
    is_partial: bool
    estimates_parameter: bool
    is_relative_to_mean_row: bool
    predicts_labels: bool
    separated_groups: str
    parameters: list[str]

class HeldOutFits:
    best_total: float
    best_terms: float
    def cells(self) -> Ints: ...

def conf_int(estimates: Fields, level: float, /) -> Floats: ...
def contrast(coefficients: Fields, weights: Floats, /) -> Fields: ...
def ratio(coefficients: Fields, a: int, b: int, /) -> Fields: ...
def wald_test(coefficients: Fields, columns: list[int], /) -> Fields: ...
def instruction_set() -> str: ...
def default_threads() -> int: ...
def memory_limit() -> float: ...
def require_memory(doubles: float, work: str, alternative: str, /) -> None: ...
def check_split_count(count: int, /) -> None: ...
def require_room_for_moments(p: int, n_folds: int, diagonal: bool, /) -> None: ...
def require_room_for_curvatures(p: int, n_paths: int, /) -> None: ...
def require_room_for_fit(p: int, family: str, /) -> None: ...
def penalty_table() -> dict[str, list[str]]: ...
def critical_value(level: float, df: float, /) -> float: ...
def prediction_rows(
    finite: Floats, aliased: Floats, unbounded: Floats, rays: Floats, /
) -> Floats: ...
def predict_limits(
    x: Features,
    family: str,
    coef: Floats,
    intercept: Floats,
    threshold: Floats,
    options: PredictOptions,
    /,
) -> Floats: ...
def predict_class_limits(
    x: Features,
    family: str,
    coef: Floats,
    intercept: Floats,
    n_classes: int,
    options: PredictOptions,
    /,
) -> Floats: ...
def difference_of_rows(x: Features, reference: Features, /) -> Floats: ...
def classes_from_link(eta: Floats, family: str, n_classes: int, kind: str, /) -> Floats: ...
def bracket(grid: Floats, lam: float, starts_at_null: bool, /) -> tuple[int, int, float]: ...
def family_table() -> list[tuple[FamilyTraits, str]]: ...
def measure_table() -> list[dict[str, Any]]: ...
def informative_strata(sizes: Ints, totals: Array, family: str, /) -> Mask: ...
def chosen_penalty(options: PenaltyOptions, /) -> str: ...
def check_path_options(options: PathOptions, folding: FoldOptions, has_groups: bool, /) -> None: ...
def paths(data: Rows | Summaries, options: PathOptions, /) -> list[Fields]: ...
@overload
def validations(rows: Rows, options: PathOptions, folding: FoldOptions, /) -> list[Fields]: ...
@overload
def validations(
    folds: Summaries, options: PathOptions, folding: FoldOptions, held_out: list[bool], /
) -> list[Fields]: ...
def paths_of_each(data: Rows | Summaries, options: PathOptions, /) -> list[list[Fields]]: ...
@overload
def validations_of_each(
    rows: Rows, options: PathOptions, folding: FoldOptions, /
) -> list[list[Fields]]: ...
@overload
def validations_of_each(
    folds: Summaries, options: PathOptions, folding: FoldOptions, held_out: list[bool], /
) -> list[list[Fields]]: ...
def estimated_parameters(
    folds: Summaries, options: PathOptions, held_out: list[bool], /
) -> dict[str, float]: ...
def check_fit_options(options: FitOptions, has_clusters: bool, /) -> None: ...
def fit_unpenalised(
    data: Rows | Summaries, options: FitOptions, has_clusters: bool, /
) -> Fields: ...
def lr_tests(
    data: Rows | Summaries,
    options: FitOptions,
    groups: list[list[int]],
    deviance: float,
    null_deviance: float,
    /,
) -> list[Fields]: ...
def predict(
    x: Features,
    family: str,
    coef: Floats,
    intercept: Floats,
    thresholds: Floats,
    options: PredictOptions,
    /,
) -> Floats: ...
def finish_scores(
    total: ChunkAnswer | None,
    family: tuple[str, dict[str, float]],
    measure: str | None,
    execution: Execution,
    /,
) -> Floats: ...
def held_out_task(
    fits: HeldOutFits,
    grid: Floats,
    starts_at_null: bool,
    measure: str,
    lam: float,
    x: Features | None,
    execution: Execution,
    /,
) -> ChunkTask: ...
def predict_held_out(
    x: Features, cells: Ints, task: ChunkTask, family: str, options: PredictOptions, /
) -> Floats: ...

least_levels_as_units: int

def absorbing_family(family: str, /) -> str: ...
def rows_in_use(family: str, y: Floats, factors: Sequence[Ints], /) -> Mask: ...
def absorbed(
    family: str,
    link: Floats,
    y: Floats,
    factors: Sequence[Ints],
    weights: Floats | None,
    execution: Execution,
    /,
) -> Fields: ...
def predict_absorbed(
    absorbed: Fields, link: Floats, factors: Sequence[Ints], as_means: bool, /
) -> Floats: ...
def family_of_copies(family: str, /) -> str: ...
def finite_part_and_rays(coefficients: Fields, /) -> Floats: ...
def link_and_levels(
    x: Features, lines: Floats, offset: Floats, execution: Execution, /
) -> Floats: ...
def baseline(
    link: Floats, y: Survival, weights: Floats, family: str, weight_type: str, /
) -> Fields: ...
def hazard_errors(
    rows: Rows,
    family: str,
    coefficients: Fields,
    weight_type: str,
    has_sandwich: bool,
    link: Floats,
    execution: Execution,
    /,
) -> Fields: ...
def standardised_risks(
    rows: Rows,
    family: str,
    coefficients: Fields,
    weight_type: str,
    has_sandwich: bool,
    at_new: tuple[Features, Floats],
    at_reference: tuple[Features, Floats],
    times: Floats,
    execution: Execution,
    /,
) -> Fields: ...
def survival_interval(
    baseline: Fields,
    x: Features,
    link: Floats,
    times: Floats,
    strata: Ints,
    level: float,
    execution: Execution,
    /,
) -> tuple[Floats, Floats]: ...
def at_risk(baseline: Fields, times: Floats, /) -> Floats: ...
def risk(
    baseline: Fields, link: Floats, times: Floats, strata: Ints, execution: Execution, /
) -> Floats: ...
def survival(
    baseline: Fields, link: Floats, times: Floats, strata: Ints, execution: Execution, /
) -> Floats: ...
def require_absolute_means(family: str, call: str, /) -> None: ...
def predict_interval(
    x: Features,
    family: str,
    coefficients: Fields,
    level: float,
    offset: Floats,
    execution: Execution,
    /,
) -> Floats: ...
def marginal_sums(
    at_new: Features,
    at_reference: Features,
    family: str,
    coefficients: Fields,
    weights: Floats,
    has_copies: bool,
    cluster: Ints,
    offset: Floats,
    reference_offset: Floats,
    execution: Execution,
    /,
) -> tuple[Floats, Floats]: ...
def marginal(
    family: str, coefficients: Fields, totals: Floats, units: Floats, has_clusters: bool, /
) -> Fields: ...
def residuals(
    rows: Rows,
    family: tuple[str, dict[str, float]],
    coefficients: Fields,
    weight_type: str,
    kind: str,
    execution: Execution,
    /,
) -> Floats: ...
def sums_of_indicators(x: Features, values: Floats, /) -> Floats: ...
def ph_test(
    rows: Rows,
    family: str,
    coefficients: Fields,
    weight_type: str,
    has_sandwich: bool,
    groups: list[list[int]],
    execution: Execution,
    /,
) -> list[Fields]: ...
def effect(rows: Rows, exposure: list[int], options: EffectOptions, /) -> Fields: ...
def scan(rows: Rows, exposures: list[int], options: EffectOptions, /) -> Fields: ...
def stability(rows: Rows, options: StabilityOptions, /) -> Fields: ...

class ValidateOptions(Execution):
    def __init__(self) -> None: ...
    def use_lambda_1se(self) -> None: ...
    times: Floats
    weight_type: str
    n_folds: int
    seed: int

def model_of_fit(prediction_rows: Floats, n_predictors: int, /) -> Fields: ...
def only_score(scores: Floats, /) -> float: ...
def validate_on_new_rows(
    rows: Rows, family: tuple[str, dict[str, float]], model: Fields, options: ValidateOptions, /
) -> Fields: ...
def validate_fit(
    rows: Rows,
    family: tuple[str, dict[str, float]],
    intercept: bool,
    firth: bool,
    weight_type: str,
    options: ValidateOptions,
    /,
) -> Fields: ...
def validate_paths(
    rows: Rows,
    family: tuple[str, dict[str, float]],
    of_path: PathOptions,
    folding: FoldOptions,
    has_given_folds: bool,
    has_clusters: bool,
    options: ValidateOptions,
    /,
) -> Fields: ...
def validate_baseline(
    rows: Rows,
    family: tuple[str, dict[str, float]],
    baseline: Fields,
    link: Floats,
    y: Survival,
    options: ValidateOptions,
    /,
) -> Fields: ...
def row_hashes(parts: Sequence[Features], /) -> Ints: ...
def deal_folds(begin: int, end: int, n_folds: int, seed: int, /) -> Ints: ...
def sums_from_xtx(
    xtx: Floats, xty: Floats, n: float, yty: float | None, x_sum: Floats, y_sum: float | None, /
) -> tuple[Sums, list[int]]: ...

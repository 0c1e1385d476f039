"""scikit-learn estimators: PathRegressor, PathClassifier, ConditionalLogit and PathSurvival."""

from .._messages import optional_import as _optional_import

_optional_import("sklearn", "shrinkpath.sklearn", "sklearn")

from ._estimators import PathClassifier, PathRegressor  # noqa: E402
from ._matched import ConditionalLogit  # noqa: E402
from ._survival import PathSurvival  # noqa: E402

__all__ = ["ConditionalLogit", "PathClassifier", "PathRegressor", "PathSurvival"]

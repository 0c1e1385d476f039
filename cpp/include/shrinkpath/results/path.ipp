#include "shrinkpath/core/body.hpp"
#include "shrinkpath/results/held_out.hpp"
#include "shrinkpath/results/path.hpp"

namespace shrinkpath {

SHRINKPATH_BODY Vector Path::coef_at(double lambda) const {
    const detail::Bracket at = locate(lambda);
    return (1 - at.share) * coef.row(at.upper) + at.share * coef.row(at.lower);
}

SHRINKPATH_BODY Indices Path::selected(double lambda) const {
    const Vector values = coef_at(lambda);
    Indices columns;
    for (Index j = 0; j < values.size(); ++j) {
        if (values[j] != 0) columns.push_back(j);
    }
    return columns;
}

SHRINKPATH_BODY Vector Path::predict(const Features& x, double lambda,
                                     const PredictOptions& options) const {
    const Vector& all = thresholds(options.rule);
    const Vector threshold =
        all.size() > 0 ? Vector::Constant(1, locate(lambda).of(all)) : Vector();
    return detail::predict(x.detail_data(), family, RowMatrix(coef_at(lambda).transpose()),
                           Vector::Constant(1, locate(lambda).of(levels())), threshold, options);
}

SHRINKPATH_BODY Matrix Path::predict_all(const Features& x, const PredictOptions& options) const {
    return detail::predict(x.detail_data(), family, coef, levels(), thresholds(options.rule),
                           options);
}

SHRINKPATH_BODY Vector Path::score(const Features& x, const VectorRef& y,
                                   const ScoreOptions& options) const {
    return detail::score(x.detail_data(), y, *detail::make_family(family, power), coef, intercept,
                         options);
}

SHRINKPATH_BODY Vector Path::score(const Features& x, const Survival& y,
                                   const ScoreOptions& options) const {
    return detail::score(x.detail_data(), detail::survival_table(y, x.rows()),
                         *detail::make_family(family), coef, intercept, options);
}

SHRINKPATH_BODY Vector CrossValidation::predict_held_out(const Features& x, double lambda,
                                                         const PredictOptions& options) const {
    detail::require(detail_data && !detail_data->cells->empty(),
                    "held-out predictions need a cross-validation of rows, not of moments");
    detail::require(x.cols() == path.coef.cols(), "X has ", x.cols(), " columns but the model has ",
                    path.coef.cols());
    return detail::predict_held_out(
        x.detail_data(), *detail_data->cells, detail_data->tests,
        detail_data->at(detail::bracket(path.lambdas, lambda, path.starts_at_null)),
        *detail::make_family(path.family), options);
}

}  // namespace shrinkpath

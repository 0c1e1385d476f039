#include "shrinkpath/core/body.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/results/held_out.hpp"
#include "shrinkpath/results/path.hpp"

namespace shrinkpath {
namespace detail {

inline Vector only_column(const Matrix& values) {
    require(
        values.cols() == 1,
        "this model has a value for each class or outcome; use predict_classes, or ask for labels");
    return values;
}

inline Matrix predict_by_class(const Features& x, const Eigen::Ref<const RowMatrix>& coef,
                               const Vector& intercept, const Path& path,
                               const PredictOptions& options) {
    return execute(options, x.detail_data().entries() * double(coef.rows()), [&](Context& context) {
        return classes_from_link(
            linear_predictor(x.detail_data(), coef, intercept, options.offset, context),
            *make_family(path.family, path.family_parameters), path.class_intercepts.cols(),
            options.kind);
    });
}

}  // namespace detail

SHRINKPATH_BODY Vector Path::coef_at(double lambda) const {
    const detail::Bracket at = locate(lambda);
    return (1 - at.share) * coef.row(at.upper) + at.share * coef.row(at.lower);
}

SHRINKPATH_BODY Indices Path::selected(double lambda) const {
    const Vector all = coef_at(lambda).cwiseAbs();
    const Vector values =
        Eigen::Map<const Matrix>(all.data(), coef_rows().cols(), n_classes()).rowwise().sum();
    Indices columns;
    for (Index j = 0; j < values.size(); ++j) {
        if (values[j] != 0) columns.push_back(j);
    }
    return columns;
}

SHRINKPATH_BODY Vector Path::predict(const Features& x, double lambda,
                                     const PredictOptions& options) const {
    if (n_classes() > 1) return detail::only_column(predict_classes(x, lambda, options));
    const Vector& all = thresholds(options.rule);
    const Vector threshold =
        all.size() > 0 ? Vector::Constant(1, locate(lambda).of(all)) : Vector();
    return detail::predict(x.detail_data(), family, RowMatrix(coef_at(lambda).transpose()),
                           Vector::Constant(1, locate(lambda).of(levels())), threshold, options);
}

SHRINKPATH_BODY Matrix Path::predict_classes(const Features& x, double lambda,
                                             const PredictOptions& options) const {
    detail::require(n_classes() > 1, "this model is not multinomial; use predict");
    const detail::Bracket at = locate(lambda);
    const Vector values = coef_at(lambda);
    const Vector own =
        (1 - at.share) * class_intercepts.row(at.upper) + at.share * class_intercepts.row(at.lower);
    return detail::predict_by_class(
        x, Eigen::Map<const RowMatrix>(values.data(), n_classes(), coef_rows().cols()), own, *this,
        options);
}

SHRINKPATH_BODY Matrix Path::predict_all(const Features& x, const PredictOptions& options) const {
    if (n_classes() > 1)
        return detail::predict_by_class(x, coef_rows(), intercepts(), *this, options);
    return detail::predict(x.detail_data(), family, coef, levels(), thresholds(options.rule),
                           options);
}

SHRINKPATH_BODY Vector Path::score(const Features& x, const VectorRef& y,
                                   const ScoreOptions& options) const {
    return detail::score(x.detail_data(), y, *detail::make_family(family, family_parameters),
                         coef_rows(), intercepts(), options, n_classes());
}

SHRINKPATH_BODY Vector Path::score(const Features& x, const Survival& y,
                                   const ScoreOptions& options) const {
    return detail::score(x.detail_data(), detail::survival_table(y, x.rows(), options.weights),
                         *detail::make_family(family, family_parameters), coef, intercept, options);
}

SHRINKPATH_BODY Vector Path::score(const Features& x, const Outcomes& y,
                                   const ScoreOptions& options) const {
    const detail::SharedFamily made = detail::make_family(family, family_parameters);
    detail::require(made->traits.form_of_y == detail::FormOfY::outcomes,
                    "only a joint model is scored on several outcomes; pass this one's column");
    return detail::score(x.detail_data(), y.values, *made, coef_rows(), intercepts(), options,
                         n_classes());
}

SHRINKPATH_BODY Vector CrossValidation::predict_held_out(const Features& x, double lambda,
                                                         const PredictOptions& options) const {
    return detail::only_column(predict_classes_held_out(x, lambda, options));
}

SHRINKPATH_BODY Matrix CrossValidation::predict_classes_held_out(
    const Features& x, double lambda, const PredictOptions& options) const {
    const Index p = path.coef.cols() / std::max<Index>(path.class_intercepts.cols(), 1);
    detail::require(detail_data && !detail_data->cells->empty(),
                    "held-out predictions need a cross-validation of rows, not of moments");
    detail::require(x.cols() == p, "X has ", x.cols(), " columns but the model has ", p);
    return detail::predict_held_out(
        x.detail_data(), *detail_data->cells, detail_data->tests,
        detail_data->at(detail::bracket(path.lambdas, lambda, path.starts_at_null), path.lambdas,
                        &x.detail_data(), options),
        *detail::make_family(path.family, path.family_parameters), options);
}

}  // namespace shrinkpath

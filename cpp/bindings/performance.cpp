#include "boundary.hpp"
#include "shrinkpath/performance/judging.hpp"

// How well a model predicts. The package has found out whether the rows are the model's own.
namespace shrinkpath::bindings {

ValidateOptions with_roles_of(const Rows& rows, ValidateOptions options) {
    options.weights = rows.weights.view();
    options.offset = rows.offset.view();
    if (!rows.survival) options.strata = rows.strata.view();
    options.absorb = rows.absorb;
    options.cluster = rows.cluster.view();
    options.folds = rows.folds.view();
    return options;
}

/// Calls `judge(x, roles, options)` without Python's lock.
template <class Judge>
Performance judged(const Rows& rows, const ResponseFamily& family, const ValidateOptions& asked,
                   const Judge& judge) {
    const ValidateOptions options = with_roles_of(rows, asked);
    const GivenRows given = rows.given();
    return released([&] {
        return judge(given.x, roles_of(given.x, given.response, family, options), options);
    });
}

void bind_performance(py::module_& module) {
    py::class_<ValidateOptions, Execution>(module, "ValidateOptions")
        .def(py::init())
        .def("use_lambda_1se",
             [](ValidateOptions& options) { options.lambda = LambdaRule::one_se; })
        .def_readwrite("times", &ValidateOptions::times)
        .def_readwrite("weight_type", &ValidateOptions::weight_type)
        .def_readwrite("n_folds", &ValidateOptions::n_folds)
        .def_readwrite("seed", &ValidateOptions::seed);
    module.def("model_of_fit", [](const RowMatrix& prediction_rows, Index n_predictors) {
        return detail::model_of(prediction_rows, n_predictors);
    });
    module.def("only_score", &only_score);
    module.def("validate_on_new_rows", [](const Rows& rows, const NamedFamily& named,
                                          const LinearModel& model, const ValidateOptions& asked) {
        const SharedFamily family = family_of(named);
        return judged(rows, *family, asked, [&](auto& x, const Roles& roles, auto& options) {
            return validate_on_new_rows(x, roles, *family, model, options);
        });
    });
    module.def("validate_fit", [](const Rows& rows, const NamedFamily& named, bool intercept,
                                  bool firth, WeightType weight_type,
                                  const ValidateOptions& asked) {
        const FitAgain fit{family_of(named), intercept, firth, weight_type};
        return judged(rows, *fit.family, asked, [&](auto& x, const Roles& roles, auto& options) {
            return validate_in_folds(x, roles, fit, options);
        });
    });
    module.def("validate_paths", [](const Rows& rows, const NamedFamily& named, PathCall of_path,
                                    const FoldOptions& folding, bool has_given_folds,
                                    bool has_clusters, const ValidateOptions& asked) {
        static_cast<Execution&>(of_path) = asked;
        const PathModel model = path_model(of_path, folding, rows.x.cols());
        const InnerFolds inner = has_given_folds ? InnerFolds::given
                                 : has_clusters  ? InnerFolds::by_cluster
                                                 : InnerFolds::dealt;
        const SharedFamily family = family_of(named);
        return judged(rows, *family, asked, [&](auto& x, const Roles& roles, auto& options) {
            return validate_in_folds(x, roles, *family, model, folding, inner, options);
        });
    });
    module.def("validate_baseline",
               [](const Rows& rows, const NamedFamily& named, const Baseline& known,
                  const VectorRef& link, const Survival& y, const ValidateOptions& asked) {
                   const ValidateOptions options = with_roles_of(rows, asked);
                   return released([&] {
                       return validate_baseline(known, link, y, *family_of(named), options);
                   });
               });
}

}  // namespace shrinkpath::bindings

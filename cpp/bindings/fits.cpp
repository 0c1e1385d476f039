#include "boundary.hpp"
#include "shrinkpath/fitting/pilot.hpp"

// Paths of rows in memory and of chunks, the calls that are built on paths, and prediction.
namespace shrinkpath::bindings {

/// The model of p columns. It refers to `options`.
PathModel path_model(const PathCall& options, const FoldOptions& folding, Index p) {
    std::vector<PenaltyKind> kinds = options.penalties;
    if (kinds.empty())
        kinds.push_back(options.l1_ratios.empty() ? chosen_penalty(options)
                                                  : PenaltyKind::elastic_net);
    PathModel model(make_family(options.family, parameters_in(options)), kinds,
                    {options, options.solver, options.hessian}, options.intercept, folding, p);
    model.keeps_coef_sparse = true;
    return model;
}

/// `fit` is for one outcome or for each.
template <auto fit>
auto paths_of_rows(const Rows& rows, const PathCall& options) {
    const PathModel model = path_model(options, {}, rows.x.cols());
    const GivenRows given = rows.given();
    return released([&] { return fit(given, model); });
}

template <auto fit>
auto validations_of_rows(const Rows& rows, const PathCall& options, FoldOptions folding) {
    // With splits, the clusters were the splitter's groups.
    if (folding.splits.empty()) folding.cluster = rows.cluster.view();
    folding.folds = rows.folds.view();
    folding.holdout = rows.holdout;
    const PathModel model = path_model(options, folding, rows.x.cols());
    const GivenRows given = rows.given();
    return released([&] { return fit(given, model, folding); });
}

/// `held_out` says of each cell of a hold-out whether it is scored. Without it, the cells are
/// folds.
Resampling resampling_of(const Summaries& summaries, const std::vector<bool>& held_out) {
    if (held_out.empty()) return Resampling::of_folds(count_of(summaries.cells));
    require_both_parts(held_out.back(), !held_out.front());
    return Resampling::of_holdout();
}

Outcome fit_summaries(Summaries& summaries, const PathCall& options, const FoldOptions& folding,
                      const std::vector<bool>& held_out) {
    const Resampling folds = resampling_of(summaries, held_out);
    const auto source = summaries.take_source();
    const PathModel model = path_model(options, folding, source->sizes().cols);
    return released([&] { return fit_paths(*source, model, folds); });
}

/// For chunks, whose family is fixed when they are first read.
FamilyParameters estimated_parameters(Summaries& summaries, const PathCall& options,
                                      const std::vector<bool>& held_out) {
    const Resampling folds = resampling_of(summaries, held_out);
    const auto source = summaries.take_source();
    const Pilot pilot(path_model(options, {}, source->sizes().cols));
    return released([&] {
        const CrossValidation cv = fit_paths(*source, pilot.lasso(), folds).validations()[0];
        return with_parameter(*pilot.lasso().family, pilot.estimate(cv, *source))->parameters;
    });
}

template <class Options>
Options with_roles(Options options, const Rows& rows) {
    options.weights = rows.weights.view();
    options.offset = rows.offset.view();
    options.cluster = rows.cluster.view();
    options.n_cases = rows.n_cases;
    if constexpr (std::is_same_v<Options, EffectOptions>) {
        options.absorb = rows.absorb;
        options.second_cluster = rows.second_cluster.view();
    }
    return options;
}

void bind_outcomes(py::module_& module) {
    module.def("paths_of_each", &paths_of_rows<paths_of_each>);
    module.def("paths_of_each", [](Summaries& summaries, const PathCall& options) {
        const PathModel model = path_model(options, {}, summaries.cells.at(0).cols());
        return released(
            [&] { return paths_of_sums(std::move(summaries.cells), summaries.titles(), model); });
    });
    module.def("validations_of_each", &validations_of_rows<validations_of_each>);
    module.def(
        "validations_of_each", [](Summaries& summaries, const PathCall& options,
                                  const FoldOptions& folding, const std::vector<bool>& held_out) {
            const PathModel model = path_model(options, folding, summaries.cells.at(0).cols());
            const Resampling folds = resampling_of(summaries, held_out);
            return released([&] {
                return validations_of_sums(std::move(summaries.cells), summaries.titles(), model,
                                           folds);
            });
        });
}

void bind_fits(py::module_& module) {
    module.def("check_path_options",
               [](const PathCall& options, const FoldOptions& folding, bool has_groups) {
                   PathCall one_column = options;
                   if (has_groups) one_column.groups = Labels::Zero(1);
                   path_model(one_column, folding, 1);
                   check_fold_options(folding, 0);
               });
    module.def("paths", &paths_of_rows<paths_in_memory>);
    module.def("paths", [](Summaries& summaries, const PathCall& options) {
        return fit_summaries(summaries, options, {}, {}).paths();
    });
    module.def("estimated_parameters", &estimated_parameters);
    module.def("validations", &validations_of_rows<validations_in_memory>);
    module.def("validations", [](Summaries& summaries, const PathCall& options,
                                 const FoldOptions& folding, const std::vector<bool>& held_out) {
        return fit_summaries(summaries, options, folding, held_out).validations();
    });
    bind_outcomes(module);
    module.def("effect", [](const Rows& rows, const Indices& exposure, const EffectOptions& asked) {
        const EffectOptions options = with_roles(asked, rows);
        const GivenRows given = rows.given();
        return released([&] {
            return rows.survival
                       ? effect(rows.x, *rows.survival, exposure, options)
                       : effect(rows.x, given.response.col(0), given.strata, exposure, options);
        });
    });
    module.def("scan", [](const Rows& rows, const Indices& exposures, const EffectOptions& asked) {
        const EffectOptions options = with_roles(asked, rows);
        const GivenRows given = rows.given();
        return released([&] {
            return rows.survival
                       ? scan(rows.x, *rows.survival, exposures, options)
                       : scan(rows.x, given.response.col(0), given.strata, exposures, options);
        });
    });
    module.def("stability", [](const Rows& rows, const StabilityOptions& asked) {
        const StabilityOptions options = with_roles(asked, rows);
        const GivenRows given = rows.given();
        return released([&] {
            return rows.survival ? stability(rows.x, *rows.survival, options)
                                 : stability(rows.x, given.response.col(0), given.strata, options);
        });
    });
    module.def("chosen_penalty", &chosen_penalty);
    module.def("predict", [](const Features& x, Family family,
                             const Eigen::Ref<const RowMatrix>& coef, const Vector& intercept,
                             const Vector& thresholds, const PredictOptions& options) {
        return released(
            [&] { return predict(x.detail_data(), family, coef, intercept, thresholds, options); });
    });
    module.def("classes_from_link",
               [](Matrix eta, Family family, Index n_classes, Prediction kind) {
                   return classes_from_link(std::move(eta), *make_family(family), n_classes, kind);
               });
    module.def("predict_class_limits",
               [](const Features& x, Family family, const Eigen::Ref<const RowMatrix>& coef,
                  const Vector& intercept, Index n_classes, const PredictOptions& options) {
                   return released([&] {
                       return predict_class_limits(x.detail_data(), family, coef, intercept,
                                                   n_classes, options);
                   });
               });
    module.def("bracket", [](const VectorRef& grid, double lambda, bool starts_at_null) {
        const Bracket at = bracket(grid, lambda, starts_at_null);
        return py::make_tuple(at.upper, at.lower, at.share);
    });
}

}  // namespace shrinkpath::bindings

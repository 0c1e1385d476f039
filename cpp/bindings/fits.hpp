#pragma once

#include "chunks.hpp"

// Paths of rows in memory and of sources, and prediction.
namespace shrinkpath::bindings {

inline py::list fit_paths_in_memory(const Features& x, const VectorRef& y, const py::dict& given,
                                    bool validate) {
    PathOptions options;
    const PathModel model = read_model(given, options, x.cols());
    const OwnRows rows(x, y, given);
    if (!validate) return to_python(released([&] { return paths_in_memory(rows.view(), model); }));
    const FoldOptions folding = folding_of(given);
    return to_python(released([&] { return validations_in_memory(rows.view(), model, folding); }));
}

inline py::list fit_paths_by_passes(std::vector<RowSummary> cells, const py::object& make_pass,
                                    const py::dict& given) {
    SummarisedSource source = source_of(std::move(cells), make_pass, given);
    PathOptions options;
    const PathModel model = read_model(given, options, source.sizes().cols);
    // The cells of a hold-out are listed as whether each is held out.
    std::vector<bool> held_out;
    read(given, "holdout_cells", held_out);
    if (!held_out.empty()) require_both_parts(held_out.back(), !held_out.front());
    const Resampling folds =
        held_out.empty() ? Resampling::of_folds(source.sizes().n_cells) : Resampling::of_holdout();
    Outcome outcome = released([&] { return fit_paths(source, model, folds); });
    return folds.n_splits() > 0 ? to_python(outcome.validations()) : to_python(outcome.paths());
}

inline void bind_fits(py::module_& module) {
    module.def("fit_paths_in_memory", &fit_paths_in_memory);
    module.def("fit_paths_by_passes", &fit_paths_by_passes);
    module.def("check_options", [](const py::dict& given) {
        PathOptions options;
        read_model(given, options, 1);
        check_fold_options(folding_of(given), 0);
    });
    module.def(
        "predict", [](const Features& x, const Eigen::Ref<const RowMatrix>& coef,
                      const Vector& intercept, const Vector& thresholds, const py::dict& given) {
            const PredictOptions options = predict_options_of(given);
            const Family family = read_family(given);
            return released([&] {
                return predict(x.detail_data(), family, coef, intercept, thresholds, options);
            });
        });
    module.def("bracket", [](const VectorRef& grid, double lambda, bool starts_at_null) {
        const Bracket at = bracket(grid, lambda, starts_at_null);
        return py::make_tuple(at.upper, at.lower, at.share);
    });
}

}  // namespace shrinkpath::bindings

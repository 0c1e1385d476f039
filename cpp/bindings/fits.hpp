#pragma once

#include "results.hpp"

// Fits to data in memory, and prediction.
namespace shrinkpath::bindings {

inline py::list fit_oem_rows(const Features& x, const VectorRef& y, const py::dict& given,
                             bool validate) {
    OemOptions options;
    const auto kinds = read_oem(given, options);
    if (!validate) return to_python(released([&] { return oem_path(x, y, kinds, options); }));
    const FoldOptions folding = folding_of(given);
    return to_python(released([&] { return xval_oem(x, y, kinds, options, folding); }));
}

inline py::list fit_clogit_rows(const Features& x, const VectorRef& y, const LabelsRef& strata,
                                const py::dict& given, bool validate) {
    ClogitOptions options;
    const auto kinds = read_clogit(given, options);
    if (!validate)
        return to_python(released([&] { return clogit_path(x, y, strata, kinds, options); }));
    const FoldOptions folding = folding_of(given);
    return to_python(released([&] { return xval_clogit(x, y, strata, kinds, options, folding); }));
}

/// Each point's score on these rows times their weight, and that weight.
inline std::pair<Vector, double> score(const Features& features, const VectorRef& y,
                                       const Eigen::Ref<const RowMatrix>& coef,
                                       const Vector& intercept, const py::dict& given) {
    const FitOptions options = fit_options_of(given);
    const Family family = read_family(given);
    const Measure measure = chosen_measure(read_measure(given), family);
    Labels labels;
    read(given, "strata", labels);
    const FeatureData& x = features.detail_data();
    require(coef.cols() == x.cols() && coef.rows() == intercept.size(),
            "X does not match the model");
    const PackedPoints points{first_indices(x.cols()), coef.transpose(), intercept};
    const py::gil_scoped_release release;
    return execute(
        options, x.entries() * double(coef.rows()),
        [&](Context& context) -> std::pair<Vector, double> {
            if (family == Family::conditional) {
                const Strata strata =
                    checked_strata(x, y, labels, options.weights, options.offset, {});
                return {MatchedData(x, y, strata, 1, options.offset, context)
                            .held_out_deviance(0, points, context),
                        sum_of(strata.weight.data(), strata.count())};
            }
            check_rows(x.rows(), y, options.weights, options.offset);
            const HeldOutRows rows(x, first_indices(x.rows()), y, options.weights, options.offset);
            return {rows.totals(points, measure, context),
                    options.weights.size() > 0 ? options.weights.sum() : double(x.rows())};
        });
}

inline void bind_fits(py::module_& module) {
    module.def("oem", &fit_oem_rows);
    module.def("clogit", &fit_clogit_rows);
    module.def("clogit_fit", [](const Features& x, const VectorRef& y, const LabelsRef& strata,
                                const py::dict& given) {
        const FitOptions options = fit_options_of(given);
        return to_python(released([&] { return clogit_fit(x, y, strata, options); }));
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
    module.def("score", &score);
    module.def("curve", [](const Matrix& totals, const Vector& weights, const py::dict& given) {
        require(totals.rows() == weights.size() && totals.allFinite(),
                "a split cannot be scored; for the AUC each needs both outcomes");
        const Curve curve(totals, weights, chosen_measure(read_measure(given), read_family(given)));
        return py::make_tuple(curve.mean, curve.se, curve.best, curve.simplest);
    });
    module.def("bracket", [](const VectorRef& grid, double lambda, bool starts_at_null) {
        const Bracket at = bracket(grid, lambda, starts_at_null);
        return py::make_tuple(at.upper, at.lower, at.share);
    });
    module.def("normal_half_width", &normal_half_width);
    module.def("penalty_table", [] {
        py::dict options_read;
        for (const PenaltyTraits& traits : penalty_table) {
            std::vector<std::string> names;
            if (traits.reads_l1_ratio) names.push_back("l1_ratio");
            if (traits.shape != Shape::linear) names.push_back("gamma");
            if (traits.sparse_within) names.push_back("tau");
            if (traits.grouped) names.insert(names.end(), {"groups", "group_weights"});
            options_read[traits.name] = names;
        }
        return options_read;
    });
}

}  // namespace shrinkpath::bindings

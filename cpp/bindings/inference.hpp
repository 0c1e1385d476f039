#pragma once

#include "chunks.hpp"

// Unpenalised fits, their tests, and functions of their coefficients.
namespace shrinkpath::bindings {

inline FitModel read_fit_model(const py::dict& given) {
    GlmOptions options;
    read_execution(given, options);
    read(given, "power", options.power);
    options.intercept = !family_of(given)->traits.is_stratified;
    read(given, "intercept", options.intercept);
    read(given, "robust", options.robust);
    read(given, "firth", options.firth);
    read(given, "level", options.level);
    read_choice(given, "dispersion", {"auto", "pearson"}, options.dispersion);
    read_choice(given, "intervals", {"auto", "wald", "profile"}, options.intervals);
    bool has_clusters = false;
    read(given, "has_clusters", has_clusters);
    return {read_family(given), options.power, options.intercept, has_clusters, options};
}

inline py::dict fit_to_python(ConditionalFit fit) {
    py::dict out = counts_to_python(fit);
    put(out, "coef", fit.coef);
    put(out, "se", fit.se);
    put(out, "p_value", fit.p_value);
    put(out, "cov", std::move(fit.cov));
    put(out, "intercept", fit.intercept);
    put(out, "intercept_se", fit.intercept_se);
    put(out, "loglik", fit.loglik);
    put(out, "null_loglik", fit.null_loglik);
    put(out, "deviance", fit.deviance);
    put(out, "null_deviance", fit.null_deviance);
    put(out, "aic", fit.aic);
    put(out, "bic", fit.bic);
    put(out, "dispersion", fit.dispersion);
    put(out, "df_residual", fit.df_residual);
    put(out, "lr_statistic", fit.lr_statistic);
    put(out, "lr_p_value", fit.lr_p_value);
    put(out, "lr_df", fit.lr_df);
    put(out, "n_iter", fit.n_iter);
    put(out, "n_clusters", fit.n_clusters);
    put(out, "converged", fit.converged);
    put(out, "aliased_columns", fit.aliased_columns);
    put(out, "separating_columns", fit.separating_columns);
    put(out, "estimates_dispersion", fit.estimates_dispersion);
    put(out, "has_sandwich", fit.has_sandwich);
    put(out, "firth", fit.firth);
    put(out, "level", fit.level);
    put(out, "profile_limits", fit.profile_limits);
    put(out, "threshold_mean", fit.threshold_mean);
    put(out, "threshold_median", fit.threshold_median);
    return out;
}

inline py::tuple test_to_python(const Test& test) {
    return py::make_tuple(test.statistic, test.df, test.p_value, test.df_residual);
}

inline py::tuple estimates_to_python(const Estimates& found) {
    return py::make_tuple(found.coef, found.se, found.p_value);
}

/// The fit or, if `given` lists groups of columns as "tested", their tests.
inline py::dict fit_or_test(Source& source, const FitModel& model, const py::dict& given) {
    if (!given.contains("tested"))
        return fit_to_python(released([&] { return fit_unpenalised(source, model); }));
    const auto groups = given["tested"].cast<std::vector<Indices>>();
    const auto deviances = given["deviances"].cast<std::pair<double, double>>();
    py::list tests;
    for (const Test& test : released(
             [&] { return lr_tests(source, model, groups, deviances.first, deviances.second); }))
        tests.append(test_to_python(test));
    return py::dict("tests"_a = tests);
}

inline void bind_inference(py::module_& module) {
    module.def("check_fit_options", [](const py::dict& given) { read_fit_model(given); });
    module.def("fit_unpenalised_in_memory", [](const Features& x, const VectorRef& y,
                                               const py::dict& given) {
        const OwnRows rows(x, y, given);
        const FitModel model = read_fit_model(given);
        return fit_or_test(*clustered_source(rows.view(), folding_of(given).cluster, *model.family),
                           model, given);
    });
    module.def("fit_unpenalised_by_passes", [](std::vector<RowSummary> cells,
                                               const py::object& make_pass, const py::dict& given) {
        SummarisedSource source = source_of(std::move(cells), make_pass, given);
        return fit_or_test(source, read_fit_model(given), given);
    });
    module.def("critical_value", &critical_value);
    module.def("wald_test",
               [](const Vector& coef, const Matrix& cov, double df, const Indices& columns) {
                   return test_to_python(Coefficients{coef, cov, df}.wald_test(columns));
               });
    module.def("contrast",
               [](const Vector& coef, const Matrix& cov, double df, const Matrix& weights) {
                   return estimates_to_python(Coefficients{coef, cov, df}.contrast(weights));
               });
    module.def("ratio", [](const Vector& coef, const Matrix& cov, double df, Index a, Index b) {
        return estimates_to_python(Coefficients{coef, cov, df}.ratio(a, b));
    });
    module.def("difference_of_rows", [](const Features& x, const Features& reference) {
        return difference_of_rows(x.detail_data(), reference.detail_data());
    });
}

}  // namespace shrinkpath::bindings

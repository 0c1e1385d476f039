#pragma once

#include "options.hpp"

// The library's results as dicts. Large arrays are moved into NumPy, not copied.
namespace shrinkpath::bindings {

using namespace pybind11::literals;

inline py::dict counts_to_python(const DataCounts& counts) {
    std::vector<std::array<Index, 3>> shapes;
    for (const StratumShape& shape : counts.stratum_shapes)
        shapes.push_back({shape.size, shape.cases, shape.count});
    return py::dict("n_obs"_a = counts.n_obs, "n_dropped"_a = counts.n_dropped,
                    "n_strata"_a = counts.n_strata, "n_dropped_strata"_a = counts.n_dropped_strata,
                    "stratum_shapes"_a = shapes, "constant_columns"_a = counts.constant_columns);
}

template <class Value>
void put(py::dict& out, const char* key, Value value) {
    out[key] = py::cast(std::move(value));
}

inline py::dict to_python(Path path) {
    py::dict out = counts_to_python(path);
    put(out, "penalty", name_of(path.penalty));
    put(out, "stop_reason", name_of(path.stop_reason));
    const SparseLines& nonzeros = path.detail_data;
    out["coef"] =
        py::make_tuple(path.coef.cols(), py::array(count_of(nonzeros.start), nonzeros.start.data()),
                       py::array(count_of(nonzeros.index), nonzeros.index.data()),
                       py::array(count_of(nonzeros.value), nonzeros.value.data()));
    put(out, "lambdas", path.lambdas);
    put(out, "column_sd", std::move(path.column_sd));
    put(out, "intercept", path.intercept);
    put(out, "deviance", path.deviance);
    put(out, "dev_ratio", path.dev_ratio);
    put(out, "loglik", path.loglik);
    put(out, "aic", path.aic);
    put(out, "bic", path.bic);
    put(out, "n_nonzero", path.n_nonzero);
    put(out, "n_iter", path.n_iter);
    put(out, "n_screened", path.n_screened);
    put(out, "kkt", path.kkt);
    put(out, "converged", path.converged);
    put(out, "null_deviance", path.null_deviance);
    put(out, "separating_columns", path.separating_columns);
    put(out, "starts_at_null", path.starts_at_null);
    put(out, "nothing_to_fit", path.nothing_to_fit);
    put(out, "threshold_mean", path.threshold_mean);
    put(out, "threshold_median", path.threshold_median);
    return out;
}

inline py::list to_python(const std::vector<LeftOutFold>& folds) {
    py::list out;
    for (const LeftOutFold& fold : folds)
        out.append(py::make_tuple(fold.fold, fold.separating_columns));
    return out;
}

inline py::dict to_python(CrossValidation cv) {
    py::list failures;
    for (const FoldFailure& failure : cv.failures) {
        failures.append(
            py::make_tuple(failure.fold, failure.point, failure.kkt, failure.separated));
    }
    py::dict out("path"_a = to_python(std::move(cv.path)), "failures"_a = failures);
    put(out, "cv_mean", cv.cv_mean);
    put(out, "cv_se", cv.cv_se);
    put(out, "lambda_min", cv.lambda_min);
    put(out, "lambda_1se", cv.lambda_1se);
    put(out, "measure", name_of(cv.measure));
    put(out, "n_folds", cv.n_folds);
    put(out, "folds", std::move(cv.folds));
    out["left_out"] = to_python(cv.left_out);
    put(out, "held_out", std::const_pointer_cast<HeldOutFits>(cv.detail_data));
    return out;
}

template <class Result>
py::list to_python(std::vector<Result> results) {
    py::list out;
    for (Result& result : results) out.append(to_python(std::move(result)));
    return out;
}

}  // namespace shrinkpath::bindings

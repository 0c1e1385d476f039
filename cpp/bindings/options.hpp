#pragma once

#include <pybind11/eigen.h>
#include <pybind11/stl.h>

#include "gil.hpp"
#include "shrinkpath/shrinkpath.hpp"

// The library's options from a dict whose values the package has checked. Absent keys and None
// keep the library's defaults.
namespace shrinkpath::bindings {

namespace py = pybind11;
using namespace detail;

template <class Value>
void read(const py::dict& given, const char* key, Value& value) {
    if (given.contains(key) && !given[key].is_none()) value = given[key].cast<Value>();
}

/// An enumeration, given by the name at its position in `names`.
template <class Enum>
void read_choice(const py::dict& given, const char* key, std::initializer_list<const char*> names,
                 Enum& value) {
    std::string name;
    read(given, key, name);
    if (name.empty()) return;
    const auto found = std::find(names.begin(), names.end(), name);
    require(found != names.end(), key, " cannot be '", name, "'");
    value = Enum(found - names.begin());
}

/// The package gives a family by the name that its results have.
inline Family read_family(const py::dict& given) {
    std::string name = name_of(Family());
    read(given, "family", name);
    for (int k = 0; k < n_families; ++k) {
        if (name == name_of(Family(k))) return Family(k);
    }
    fail("family cannot be '", name, "'");
}

inline SharedFamily family_of(const py::dict& given) {
    std::optional<double> power;
    read(given, "power", power);
    return make_family(read_family(given), power);
}

inline std::optional<Measure> read_measure(const py::dict& given) {
    if (!given.contains("measure") || given["measure"].is_none()) return {};
    Measure measure{};
    read_choice(given, "measure", {"mse", "mae", "deviance", "class", "auc"}, measure);
    return measure;
}

/// The monitor lets Python handle Ctrl-C, and draws progress. `given` must outlive the call.
inline void read_execution(const py::dict& given, Execution& execution) {
    read(given, "threads", execution.threads);
    read(given, "probe", execution.detail_data);
    const py::handle report = given.contains("report") ? py::handle(given["report"]) : py::none();
    execution.monitor = [report](const Progress& progress) {
        acquired([&] {
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
            if (!report.is_none())
                call_python(report, progress.unit, progress.done, progress.total);
        });
        return true;
    };
}

inline Execution execution_of(const py::dict& given) {
    Execution execution;
    read_execution(given, execution);
    return execution;
}

/// Fills `options`, and returns the penalties asked for.
inline std::vector<PenaltyKind> read_penalties(const py::dict& given, PenaltyOptions& options) {
    read(given, "l1_ratio", options.l1_ratio);
    read(given, "gamma", options.gamma);
    read(given, "tau", options.tau);
    read(given, "penalty_factor", options.penalty_factor);
    read(given, "groups", options.groups);
    read(given, "group_weights", options.group_weights);
    read(given, "sign", options.sign);
    std::vector<std::string> names;
    read(given, "penalties", names);
    std::vector<PenaltyKind> kinds;
    for (const std::string& name : names) kinds.push_back(penalty_named(name));
    if (kinds.empty()) kinds.push_back(chosen_penalty(options));
    return kinds;
}

inline std::vector<PenaltyKind> read_path(const py::dict& given, PathOptions& options) {
    read_execution(given, options);
    read(given, "lambdas", options.lambdas);
    read(given, "n_lambdas", options.n_lambdas);
    read(given, "lambda_min_ratio", options.lambda_min_ratio);
    read(given, "linear_steps", options.linear_steps);
    read(given, "max_dev_ratio", options.max_dev_ratio);
    read(given, "max_nonzero", options.max_nonzero);
    read(given, "standardize", options.standardize);
    read(given, "tol", options.tol);
    read(given, "max_iter", options.max_iter);
    return read_penalties(given, options);
}

/// The model of p columns. It refers to `options`, which it fills.
inline PathModel read_model(const py::dict& given, PathOptions& options, Index p) {
    std::vector<PenaltyKind> kinds = read_path(given, options);
    Settings settings{options};
    read_choice(given, "solver", {"auto", "oem"}, settings.solver);
    read_choice(given, "hessian", {"auto", "full", "upper_bound"}, settings.hessian);
    std::optional<double> power;
    read(given, "power", power);
    bool intercept = !family_of(given)->traits.is_stratified;
    read(given, "intercept", intercept);
    FoldOptions scoring;
    scoring.measure = read_measure(given);
    read(given, "patience", scoring.patience);
    PathModel model(read_family(given), power, std::move(kinds), settings, intercept, scoring, p);
    model.keeps_coef_sparse = true;
    return model;
}

/// Rows from Python, with the arrays of `given`.
struct OwnRows {
    OwnRows(const Features& features, const VectorRef& response, const py::dict& given)
        : x(features.detail_data()), y(response) {
        read(given, "weights", weights);
        read(given, "offset", offset);
        read(given, "strata", strata);
        read(given, "n_cases", n_cases);
    }

    GivenRows view() const { return {x, y, weights, offset, strata, n_cases}; }

    FeatureData x;
    VectorRef y;
    Vector weights, offset;
    Labels strata;
    std::optional<Index> n_cases;
};

inline FoldOptions folding_of(const py::dict& given) {
    FoldOptions folding;
    read(given, "n_folds", folding.n_folds);
    read(given, "seed", folding.seed);
    read(given, "cluster", folding.cluster);
    read(given, "folds", folding.folds);
    read(given, "holdout", folding.holdout);
    std::vector<std::pair<Labels, Labels>> splits;
    read(given, "splits", splits);
    for (const auto& [train, test] : splits)
        folding.splits.push_back({{train.begin(), train.end()}, {test.begin(), test.end()}});
    folding.measure = read_measure(given);
    return folding;
}

inline PredictOptions predict_options_of(const py::dict& given) {
    PredictOptions options;
    read_execution(given, options);
    read_choice(given, "kind", {"response", "link", "class"}, options.kind);
    read_choice(given, "rule", {"top", "mean", "committee"}, options.rule);
    read(given, "offset", options.offset);
    read(given, "strata", options.strata);
    read(given, "n_cases", options.n_cases);
    return options;
}

}  // namespace shrinkpath::bindings

#pragma once

#include "results.hpp"

// `effect` and `stability`.
namespace shrinkpath::bindings {

inline void read_selection(const py::dict& given, const OwnRows& rows, SelectionOptions& options) {
    read_execution(given, options);
    options.weights = rows.weights;
    options.offset = rows.offset;
    options.n_cases = rows.n_cases;
    options.family = read_family(given);
    read(given, "cluster", options.cluster);
    read(given, "power", options.power);
    read(given, "intercept", options.intercept);
    read(given, "standardize", options.standardize);
    read(given, "seed", options.seed);
}

inline py::dict find_effect(const Features& x, const VectorRef& y, const py::dict& given,
                            const Indices& exposure) {
    const OwnRows rows(x, y, given);
    EffectOptions options;
    read_selection(given, rows, options);
    read(given, "penalty_factor", options.penalty_factor);
    read(given, "n_folds", options.n_folds);
    read(given, "patience", options.patience);
    const Effect found = released([&] { return effect(x, y, rows.strata, exposure, options); });
    py::dict out = counts_to_python(found);
    put(out, "coef", found.coef);
    put(out, "se", found.se);
    put(out, "p_value", found.p_value);
    put(out, "cov", found.cov);
    put(out, "df", found.df_residual);
    put(out, "adjusted_for", found.adjusted_for);
    put(out, "n_folds", found.n_folds);
    put(out, "n_clusters", found.n_clusters);
    put(out, "has_sandwich", found.has_sandwich);
    put(out, "converged", found.converged);
    out["left_out"] = to_python(found.left_out);
    return out;
}

inline py::dict find_stable_terms(const Features& x, const VectorRef& y, const py::dict& given) {
    const OwnRows rows(x, y, given);
    StabilityOptions options;
    read_selection(given, rows, options);
    options.penalty = read_penalties(given, options)[0];
    read(given, "terms", options.terms);
    read(given, "false_selections", options.false_selections);
    read(given, "threshold", options.threshold);
    read(given, "n_pairs", options.n_pairs);
    const Stability found = released([&] { return stability(x, y, rows.strata, options); });
    py::dict out = counts_to_python(found);
    put(out, "terms", found.terms);
    put(out, "frequency", found.frequency);
    put(out, "q", found.q);
    put(out, "n_candidates", found.n_candidates);
    put(out, "bound", found.bound);
    put(out, "threshold", options.threshold);
    put(out, "n_pairs", options.n_pairs);
    put(out, "penalty", name_of(*options.penalty));
    put(out, "converged", found.converged);
    out["left_out"] = to_python(found.left_out);
    return out;
}

inline void bind_selection(py::module_& module) {
    module.def("effect", &find_effect);
    module.def("stability", &find_stable_terms);
}

}  // namespace shrinkpath::bindings

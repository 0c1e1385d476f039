#pragma once

#include <pybind11/functional.h>

#include "results.hpp"

// What the package reads of the library's penalties, families and plans.
namespace shrinkpath::bindings {

/// The options that each penalty reads.
inline py::dict describe_penalties() {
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
}

inline py::list describe_families() {
    py::list rows;
    for (int k = 0; k < n_families; ++k) {
        const FamilyTraits traits = make_family(Family(k))->traits;
        rows.append(
            py::dict("name"_a = traits.name, "keyword"_a = traits.keyword, "title"_a = traits.title,
                     "ratio"_a = traits.ratio, "is_stratified"_a = traits.is_stratified,
                     "is_quadratic"_a = traits.is_quadratic, "has_classes"_a = traits.has_classes,
                     "has_dispersion"_a = traits.has_dispersion,
                     "informative_stratum"_a = make_family(Family(k))->informative_stratum()));
    }
    return rows;
}

inline void bind_tables(py::module_& module) {
    module.def("penalty_table", &describe_penalties);
    module.def("family_table", &describe_families);
    module.def("informative_strata",
               [](const LabelsRef& sizes, const VectorRef& totals, const py::dict& given) {
                   require(sizes.size() == totals.size(), "there must be a total for each stratum");
                   const SharedFamily family = family_of(given);
                   Flags informative(sizes.size());
                   for (Index k = 0; k < sizes.size(); ++k)
                       informative[k] = family->is_informative(sizes[k], totals[k]);
                   return informative;
               });
    py::class_<Plan>(module, "Plan")
        .def_readwrite("from_moments", &Plan::from_moments)
        .def_readwrite("sparse_gram", &Plan::sparse_gram)
        .def_readwrite("sums_by_cell", &Plan::sums_by_cell)
        .def_readwrite("sparse_copy", &Plan::sparse_copy)
        .def_readwrite("dense_copy", &Plan::dense_copy)
        .def_readwrite("caches_columns", &Plan::caches_columns)
        .def_readwrite("bounds_gradient", &Plan::bounds_gradient)
        .def_readwrite("lambdas_per_pass", &Plan::lambdas_per_pass)
        .def_readwrite("most_gram_columns", &Plan::most_gram_columns);
    py::class_<Probe, std::shared_ptr<Probe>>(module, "Probe")
        .def(py::init([](std::function<void(Plan*)> adjust) {
            auto probe = std::make_shared<Probe>();
            probe->adjust = [adjust](Plan& plan) { adjust(&plan); };
            return probe;
        }))
        .def_readonly("plan", &Probe::plan)
        .def_readonly("seen", &Probe::seen);
}

}  // namespace shrinkpath::bindings

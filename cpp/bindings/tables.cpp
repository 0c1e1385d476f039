#include "boundary.hpp"
#include "shrinkpath/inference/fit_unpenalised.hpp"
#include "shrinkpath/moments/cell_moments.hpp"

// What the package reads of the library's penalties, families, measures, limits and plans.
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

/// Each measure's traits, and the names of the families that have it.
inline py::list describe_measures() {
    using namespace py::literals;
    py::list rows;
    for (const MeasureTraits& traits : measure_table) {
        const Measure measure = Measure(&traits - measure_table);
        std::vector<std::string> families;
        for (int k = 0; k < count_families(); ++k) {
            const FamilyTraits family = make_family(Family(k))->traits;
            if (std::count(family.measures.begin(), family.measures.end(), measure) > 0)
                families.push_back(family.name);
        }
        rows.append(py::dict("name"_a = traits.name, "title"_a = traits.title,
                             "is_higher_better"_a = traits.is_higher_better,
                             "follows_from_moments"_a = traits.follows_from_moments,
                             "adds_over_chunks"_a = traits.adds_over_chunks,
                             "families"_a = families));
    }
    return rows;
}

void bind_families(py::module_& module) {
    module.def("measure_table", &describe_measures);
    py::class_<FamilyTraits>(module, "FamilyTraits")
        .def_readonly("name", &FamilyTraits::name)
        .def_readonly("keyword", &FamilyTraits::keyword)
        .def_readonly("title", &FamilyTraits::title)
        .def_readonly("ratio", &FamilyTraits::ratio)
        .def_readonly("has_strata", &FamilyTraits::has_strata)
        .def_readonly("absorbs", &FamilyTraits::absorbs)
        .def_readonly("has_intercept", &FamilyTraits::has_intercept)
        .def_readonly("couples_rows", &FamilyTraits::couples_rows)
        .def_readonly("parameters", &FamilyTraits::parameters)
        .def_readonly("is_relative_to_mean_row", &FamilyTraits::is_relative_to_mean_row)
        .def_readonly("predicts_labels", &FamilyTraits::predicts_labels)
        .def_readonly("is_quadratic", &FamilyTraits::is_quadratic)
        .def_readonly("separated_groups", &FamilyTraits::separated_groups)
        .def_readonly("has_trials", &FamilyTraits::has_trials)
        .def_readonly("has_dispersion", &FamilyTraits::has_dispersion)
        .def_readonly("estimates_parameter", &FamilyTraits::estimates_parameter)
        .def_readonly("is_partial", &FamilyTraits::is_partial)
        .def_property_readonly(
            "reads_times",
            [](const FamilyTraits& traits) { return traits.form_of_y == FormOfY::times; })
        .def_property_readonly(
            "reads_labels",
            [](const FamilyTraits& traits) { return traits.form_of_y == FormOfY::labels; })
        .def_property_readonly(
            "reads_outcomes",
            [](const FamilyTraits& traits) { return traits.form_of_y == FormOfY::outcomes; })
        .def_property_readonly("unit", [](const FamilyTraits& traits) {
            return traits.unit == Unit::row ? "row" : "stratum";
        });
    module.def("family_table", [] {
        std::vector<std::pair<FamilyTraits, std::string>> rows;
        for (int k = 0; k < count_families(); ++k) {
            const SharedFamily family = make_family(Family(k));
            rows.emplace_back(family->traits, family->informative_stratum());
        }
        return rows;
    });
    module.def("informative_strata",
               [](const LabelsRef& sizes, const VectorRef& totals, Family kind) {
                   require(sizes.size() == totals.size(), "there must be a total for each stratum");
                   const SharedFamily family = make_family(kind);
                   Flags informative(sizes.size());
                   for (Index k = 0; k < sizes.size(); ++k)
                       informative[k] = family->is_informative(sizes[k], totals[k]);
                   return informative;
               });
}

/// The package applies them before it builds any feature.
void bind_limits(py::module_& module) {
    module.def("memory_limit", &memory_limit);
    module.def("require_memory", &require_memory);
    module.def("check_split_count", &check_split_count);
    module.def("require_room_for_moments", &require_room_for_moments);
    module.def("require_room_for_curvatures", &require_room_for_curvatures);
    module.def("require_room_for_fit",
               [](Index p, Family kind) { require_room_for_fit(p, make_family(kind)->traits); });
}

void bind_tables(py::module_& module) {
    module.def("penalty_table", &describe_penalties);
    bind_families(module);
    bind_limits(module);
    py::class_<Plan>(module, "Plan")
        .def_readwrite("from_moments", &Plan::from_moments)
        .def_readwrite("sparse_gram", &Plan::sparse_gram)
        .def_readwrite("sums_by_cell", &Plan::sums_by_cell)
        .def_readwrite("sparse_copy", &Plan::sparse_copy)
        .def_readwrite("dense_copy", &Plan::dense_copy)
        .def_readwrite("caches_columns", &Plan::caches_columns)
        .def_readwrite("bounds_gradient", &Plan::bounds_gradient)
        .def_readwrite("extrapolation", &Plan::extrapolation)
        .def_readwrite("anderson", &Plan::anderson)
        .def_readwrite("waypoints", &Plan::waypoints)
        .def_readwrite("cholesky", &Plan::cholesky)
        .def_readwrite("schur_complement", &Plan::schur_complement)
        .def_readwrite("row_space", &Plan::row_space)
        .def_readwrite("shares_ridge", &Plan::shares_ridge)
        .def_readwrite("searches", &Plan::searches)
        .def_readwrite("borrows_hessians", &Plan::borrows_hessians)
        .def_readwrite("paths_per_pass", &Plan::paths_per_pass)
        .def_readwrite("most_factored_columns", &Plan::most_factored_columns)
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

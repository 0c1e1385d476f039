#include "boundary.hpp"

// The library's own structs of options. Python cannot set a field that is not listed here.
namespace shrinkpath::bindings {

/// The monitor lets Python handle Ctrl-C, and tells `report` of the progress.
Execution make_execution(std::optional<int> threads, py::object report,
                         std::optional<std::shared_ptr<Probe>> probe) {
    // The core copies the monitor without Python's lock, so the copies share one reference.
    const auto shared = std::make_shared<py::object>(std::move(report));
    const auto monitor = [shared](const Progress& progress) {
        acquired([&] {
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
            if (!shared->is_none())
                call_python(*shared, progress.unit, progress.done, progress.total);
        });
        return true;
    };
    return {threads.value_or(0), monitor, probe.value_or(nullptr)};
}

void bind_options(py::module_& module) {
    py::class_<Execution>(module, "Execution")
        .def(py::init(&make_execution), "threads"_a, "report"_a = py::none(),
             "probe"_a = py::none())
        .def("run_as", [](Execution& options, const Execution& other) { options = other; });
    py::class_<PenaltyOptions>(module, "PenaltyOptions")
        .def_readwrite("l1_ratio", &PenaltyOptions::l1_ratio)
        .def_readwrite("gamma", &PenaltyOptions::gamma)
        .def_readwrite("tau", &PenaltyOptions::tau)
        .def_readwrite("penalty_factor", &PenaltyOptions::penalty_factor)
        .def_readwrite("groups", &PenaltyOptions::groups)
        .def_readwrite("group_weights", &PenaltyOptions::group_weights)
        .def_readwrite("bounds", &PenaltyOptions::bounds)
        .def_readwrite("sign", &PenaltyOptions::sign);
    py::class_<PathCall, PenaltyOptions, Execution>(module, "PathOptions")
        .def(py::init())
        .def_readwrite("family", &PathCall::family)
        .def_readwrite("family_parameters", &PathCall::family_parameters)
        .def_readwrite("intercept", &PathCall::intercept)
        .def_readwrite("penalties", &PathCall::penalties)
        .def_readwrite("solver", &PathCall::solver)
        .def_readwrite("hessian", &PathCall::hessian)
        .def_readwrite("lambdas", &PathCall::lambdas)
        .def_readwrite("n_lambdas", &PathCall::n_lambdas)
        .def_readwrite("lambda_min_ratio", &PathCall::lambda_min_ratio)
        .def_readwrite("linear_steps", &PathCall::linear_steps)
        .def_readwrite("max_dev_ratio", &PathCall::max_dev_ratio)
        .def_readwrite("max_nonzero", &PathCall::max_nonzero)
        .def_readwrite("standardize", &PathCall::standardize)
        .def_readwrite("tol", &PathCall::tol)
        .def_readwrite("max_iter", &PathCall::max_iter)
        .def_readwrite("unscaled_columns", &PathCall::unscaled_columns)
        .def_readwrite("class_names", &PathCall::class_names)
        .def_readwrite("relax", &PathCall::relax)
        .def_readwrite("l1_ratios", &PathCall::l1_ratios);
    py::class_<FoldOptions>(module, "FoldOptions")
        .def(py::init())
        .def("add_split",
             [](FoldOptions& folding, const LabelsRef& train, const LabelsRef& test) {
                 folding.splits.push_back(
                     {{train.begin(), train.end()}, {test.begin(), test.end()}});
             })
        .def_readwrite("n_folds", &FoldOptions::n_folds)
        .def_readwrite("seed", &FoldOptions::seed)
        .def_readwrite("measure", &FoldOptions::measure)
        .def_readwrite("search", &FoldOptions::search)
        .def_readwrite("patience", &FoldOptions::patience);
    py::class_<GlmOptions, Execution>(module, "FitOptions")
        .def(py::init())
        .def_readwrite("family", &GlmOptions::family)
        .def_readwrite("family_parameters", &GlmOptions::family_parameters)
        .def_readwrite("intercept", &GlmOptions::intercept)
        .def_readwrite("robust", &GlmOptions::robust)
        .def_readwrite("terms", &GlmOptions::terms)
        .def_readwrite("factors", &GlmOptions::factors)
        .def_readwrite("dispersion", &GlmOptions::dispersion)
        .def_readwrite("firth", &GlmOptions::firth)
        .def_readwrite("intervals", &GlmOptions::intervals)
        .def_readwrite("level", &GlmOptions::level)
        .def_readwrite("weight_type", &GlmOptions::weight_type)
        .def_readwrite("small_sample", &GlmOptions::small_sample);
    py::class_<SelectionOptions, Execution>(module, "SelectionOptions")
        .def_readwrite("family", &SelectionOptions::family)
        .def_readwrite("family_parameters", &SelectionOptions::family_parameters)
        .def_readwrite("intercept", &SelectionOptions::intercept)
        .def_readwrite("standardize", &SelectionOptions::standardize)
        .def_readwrite("seed", &SelectionOptions::seed)
        .def_readwrite("unscaled_columns", &SelectionOptions::unscaled_columns);
    py::class_<EffectOptions, SelectionOptions>(module, "EffectOptions")
        .def(py::init())
        .def_readwrite("penalty_factor", &EffectOptions::penalty_factor)
        .def_readwrite("n_folds", &EffectOptions::n_folds)
        .def_readwrite("patience", &EffectOptions::patience)
        .def_readwrite("dispersion", &EffectOptions::dispersion)
        .def_readwrite("weight_type", &EffectOptions::weight_type)
        .def_readwrite("small_sample", &EffectOptions::small_sample);
    py::class_<StabilityOptions, SelectionOptions, PenaltyOptions>(module, "StabilityOptions")
        .def(py::init())
        .def_readwrite("penalty", &StabilityOptions::penalty)
        .def_readwrite("terms", &StabilityOptions::terms)
        .def_readwrite("false_selections", &StabilityOptions::false_selections)
        .def_readwrite("threshold", &StabilityOptions::threshold)
        .def_readwrite("n_pairs", &StabilityOptions::n_pairs);
    py::class_<PredictOptions, Execution>(module, "PredictOptions")
        .def(py::init([](const Execution& execution, Prediction kind, std::optional<Rule> rule,
                         std::optional<Vector> offset, std::optional<Labels> strata,
                         std::optional<Labels> n_cases) {
                 return PredictOptions{execution,
                                       kind,
                                       std::move(offset).value_or(Vector()),
                                       std::move(strata).value_or(Labels()),
                                       std::move(n_cases).value_or(Labels()),
                                       rule.value_or(Rule::top)};
             }),
             "execution"_a, py::kw_only(), "kind"_a, "rule"_a, "offset"_a, "strata"_a, "n_cases"_a);
}

}  // namespace shrinkpath::bindings

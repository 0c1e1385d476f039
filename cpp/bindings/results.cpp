#include "boundary.hpp"

// The library's own results, which the package reads once to make its own.
namespace shrinkpath::bindings {

template <class Struct, class... Bases>
struct Result : py::class_<Struct, Bases...> {
    using py::class_<Struct, Bases...>::class_;

    /// Python gets a copy, so that it may write to an array and need not keep the struct.
    template <class Value, class Owner>
    Result& field(const char* name, Value Owner::* member) {
        this->def_property_readonly(
            name, [member](const Struct& result) -> Value { return result.*member; });
        return *this;
    }
};

template <class Value>
py::array as_array(const std::vector<Value>& values) {
    return py::array(count_of(values), values.data());
}

void bind_results(py::module_& module) {
    Result<StratumShape>(module, "StratumShape")
        .field("size", &StratumShape::size)
        .field("cases", &StratumShape::cases)
        .field("count", &StratumShape::count);
    Result<DataCounts>(module, "DataCounts")
        .field("n_obs", &DataCounts::n_obs)
        .field("n_dropped", &DataCounts::n_dropped)
        .field("n_strata", &DataCounts::n_strata)
        .field("n_dropped_strata", &DataCounts::n_dropped_strata)
        .field("stratum_shapes", &DataCounts::stratum_shapes)
        .field("n_events", &DataCounts::n_events)
        .field("constant_columns", &DataCounts::constant_columns);
    Result<Path, DataCounts>(module, "Path")
        .field("penalty", &Path::penalty)
        .field("stop_reason", &Path::stop_reason)
        .field("lambdas", &Path::lambdas)
        .field("mean_link", &Path::mean_link)
        .field("class_intercepts", &Path::class_intercepts)
        .field("column_sd", &Path::column_sd)
        .field("listed_l1_ratio", &Path::listed_l1_ratio)
        .field("intercept", &Path::intercept)
        .field("deviance", &Path::deviance)
        .field("dev_ratio", &Path::dev_ratio)
        .field("loglik", &Path::loglik)
        .field("aic", &Path::aic)
        .field("bic", &Path::bic)
        .field("n_nonzero", &Path::n_nonzero)
        .field("n_iter", &Path::n_iter)
        .field("n_screened", &Path::n_screened)
        .field("kkt", &Path::kkt)
        .field("converged", &Path::converged)
        .field("null_deviance", &Path::null_deviance)
        .field("separating_columns", &Path::separating_columns)
        .field("starts_at_null", &Path::starts_at_null)
        .field("nothing_to_fit", &Path::nothing_to_fit)
        .field("threshold_mean", &Path::threshold_mean)
        .field("threshold_median", &Path::threshold_median)
        .def("nonzeros", [](const Path& path) {
            const SparseLines& lines = path.detail_data;
            return py::make_tuple(as_array(lines.start), as_array(lines.index),
                                  as_array(lines.value));
        });
    Result<FoldFailure>(module, "FoldFailure")
        .field("fold", &FoldFailure::fold)
        .field("point", &FoldFailure::point)
        .field("kkt", &FoldFailure::kkt)
        .field("separated", &FoldFailure::separated);
    Result<LeftOutFold>(module, "LeftOutFold")
        .field("fold", &LeftOutFold::fold)
        .field("separating_columns", &LeftOutFold::separating_columns);
    py::class_<HeldOutFits, std::shared_ptr<HeldOutFits>>(module, "HeldOutFits")
        .def_readonly("last_total", &HeldOutFits::last_total)
        .def("cells", [](const HeldOutFits& fits) { return as_array(*fits.cells); });
    Result<CrossValidation>(module, "CrossValidation")
        .field("cv_mean", &CrossValidation::cv_mean)
        .field("cv_se", &CrossValidation::cv_se)
        .field("lambda_min", &CrossValidation::lambda_min)
        .field("lambda_1se", &CrossValidation::lambda_1se)
        .field("measure", &CrossValidation::measure)
        .field("n_folds", &CrossValidation::n_folds)
        .field("folds", &CrossValidation::folds)
        .field("failures", &CrossValidation::failures)
        .field("left_out", &CrossValidation::left_out)
        .def_readonly("path", &CrossValidation::path)
        .def_property_readonly("held_out", [](const CrossValidation& cv) {
            return std::const_pointer_cast<HeldOutFits>(cv.detail_data);
        });
    Result<ConditionalFit, DataCounts>(module, "Fit")
        .field("coef", &ConditionalFit::coef)
        .field("se", &ConditionalFit::se)
        .field("p_value", &ConditionalFit::p_value)
        .field("intercept", &ConditionalFit::intercept)
        .field("intercept_se", &ConditionalFit::intercept_se)
        .field("loglik", &ConditionalFit::loglik)
        .field("null_loglik", &ConditionalFit::null_loglik)
        .field("deviance", &ConditionalFit::deviance)
        .field("null_deviance", &ConditionalFit::null_deviance)
        .field("aic", &ConditionalFit::aic)
        .field("bic", &ConditionalFit::bic)
        .field("dispersion", &ConditionalFit::dispersion)
        .field("df_residual", &ConditionalFit::df_residual)
        .field("lr_statistic", &ConditionalFit::lr_statistic)
        .field("lr_p_value", &ConditionalFit::lr_p_value)
        .field("lr_df", &ConditionalFit::lr_df)
        .field("n_iter", &ConditionalFit::n_iter)
        .field("n_clusters", &ConditionalFit::n_clusters)
        .field("converged", &ConditionalFit::converged)
        .field("aliased_columns", &ConditionalFit::aliased_columns)
        .field("separating_columns", &ConditionalFit::separating_columns)
        .field("estimates_dispersion", &ConditionalFit::estimates_dispersion)
        .field("has_sandwich", &ConditionalFit::has_sandwich)
        .field("contradiction", &ConditionalFit::contradiction)
        .field("sandwich_by_row", &ConditionalFit::sandwich_by_row)
        .field("has_binary_counts", &ConditionalFit::has_binary_counts)
        .field("has_frequencies", &ConditionalFit::has_frequencies)
        .field("concordance", &ConditionalFit::concordance)
        .field("firth", &ConditionalFit::firth)
        .field("level", &ConditionalFit::level)
        .field("profile_limits", &ConditionalFit::profile_limits)
        .field("threshold_mean", &ConditionalFit::threshold_mean)
        .field("threshold_median", &ConditionalFit::threshold_median)
        .field("weight_type", &ConditionalFit::weight_type)
        .def_readonly("coefficients", &ConditionalFit::detail_data);
    Result<Test>(module, "Test")
        .field("statistic", &Test::statistic)
        .field("df", &Test::df)
        .field("p_value", &Test::p_value)
        .field("is_wald", &Test::is_wald)
        .field("df_residual", &Test::df_residual);
    Result<Estimates>(module, "Estimates")
        .field("coef", &Estimates::coef)
        .field("se", &Estimates::se)
        .field("p_value", &Estimates::p_value)
        .field("df", &Estimates::df)
        .field("profile_limits", &Estimates::profile_limits)
        .field("interval_kinds", &Estimates::interval_kinds)
        .field("interval_parts", &Estimates::interval_parts)
        .def(py::init<Vector, Vector, Vector, Vector, Matrix, double, std::vector<IntervalKind>,
                      Matrix>())
        .def("conf_int", &Estimates::conf_int);
    Result<DegreesOfFreedom>(module, "DegreesOfFreedom")
        .field("most", &DegreesOfFreedom::most)
        .field("is_jackknife", &DegreesOfFreedom::is_jackknife)
        .field("of_coefficients", &DegreesOfFreedom::of_coefficients)
        .field("of_terms", &DegreesOfFreedom::of_terms)
        .field("of_model", &DegreesOfFreedom::of_model)
        .field("inverse_information", &DegreesOfFreedom::inverse_information)
        .field("squared_shares", &DegreesOfFreedom::squared_shares)
        .def(py::init<double, bool, Vector, Vector, double, Matrix, Matrix>());

    Result<Coefficients>(module, "Coefficients")
        .field("finite", &Coefficients::finite)
        .field("cov", &Coefficients::cov)
        .field("aliased", &Coefficients::aliased)
        .field("unbounded", &Coefficients::unbounded)
        .field("fragile", &Coefficients::fragile)
        .field("rays", &Coefficients::rays)
        .field("df", &Coefficients::df)
        .field("own", &Coefficients::own)
        .def(
            py::init<Vector, Matrix, Matrix, Matrix, Matrix, Matrix, DegreesOfFreedom, Estimates>())
        .def("contrast", &Coefficients::contrast)
        .def("ratio", &Coefficients::ratio)
        .def("wald_test", &Coefficients::wald_test);
    Result<Baseline>(module, "Baseline")
        .field("start", &Baseline::start)
        .field("times", &Baseline::times)
        .field("log_hazard", &Baseline::log_hazard)
        .field("last_time", &Baseline::last_time)
        .field("levels", &Baseline::levels)
        .def(py::init<Labels, Labels, Vector, Vector, Vector, Matrix>());
    Result<Adjusted, Estimates, DataCounts>(module, "Adjusted")
        .field("weight_type", &Adjusted::weight_type)
        .field("n_folds", &Adjusted::n_folds)
        .field("n_clusters", &Adjusted::n_clusters)
        .field("has_sandwich", &Adjusted::has_sandwich)
        .field("takes_larger_error", &Adjusted::takes_larger_error)
        .field("converged", &Adjusted::converged)
        .field("left_out", &Adjusted::left_out);
    Result<Effect, Adjusted>(module, "Effect")
        .field("cov", &Effect::cov)
        .field("mixed_model_cov", &Effect::mixed_model_cov)
        .field("adjusted_for", &Effect::adjusted_for)
        .field("adjusts_for_all", &Effect::adjusts_for_all);
    Result<Scan, Adjusted>(module, "Scan").field("q_value", &Scan::q_value);
    Result<Stability, DataCounts>(module, "Stability")
        .field("terms", &Stability::terms)
        .field("frequency", &Stability::frequency)
        .field("q", &Stability::q)
        .field("n_candidates", &Stability::n_candidates)
        .field("bound", &Stability::bound)
        .field("converged", &Stability::converged)
        .field("left_out", &Stability::left_out);
}

}  // namespace shrinkpath::bindings

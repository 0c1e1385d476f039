#include "boundary.hpp"
#include "shrinkpath/inference/fit_unpenalised.hpp"
#include "shrinkpath/inference/proportional_hazards.hpp"
#include "shrinkpath/results/risk_limit.hpp"

// Unpenalised fits, their tests, and functions of their coefficients.
namespace shrinkpath::bindings {

FitModel model_of(const GlmOptions& options, bool has_clusters) {
    return {make_family(options.family, parameters_in(options)), options.intercept, has_clusters,
            options};
}

std::unique_ptr<Source> source_for(Rows& rows, const FitModel& model) {
    return clustered_source(rows.given(), rows.cluster.view(), *model.family,
                            rows.second_cluster.view());
}

std::unique_ptr<Source> source_for(Summaries& summaries, const FitModel&) {
    return summaries.take_source();
}

template <class Data>
void bind_fit_of(py::module_& module) {
    module.def("fit_unpenalised", [](Data& data, const GlmOptions& options, bool has_clusters) {
        const FitModel model = model_of(options, has_clusters);
        const auto source = source_for(data, model);
        return released([&] { return fit_unpenalised(*source, model); });
    });
    module.def("lr_tests", [](Data& data, const GlmOptions& options,
                              const std::vector<Indices>& groups, double deviance,
                              double null_deviance) {
        const FitModel model = model_of(options, false);
        const auto source = source_for(data, model);
        return released([&] { return lr_tests(*source, model, groups, deviance, null_deviance); });
    });
}

void bind_means(py::module_& module) {
    module.def("require_absolute_means", &require_absolute_means);
    module.def("predict_interval", [](const Features& x, Family family, const Coefficients& all,
                                      double level, Vector offset, const Execution& execution) {
        const MeanOptions options{execution, std::move(offset), {}};
        return released(
            [&] { return predict_interval(x.detail_data(), family, all, level, options); });
    });
    module.def("marginal_sums",
               [](const Features& at_new, const Features& at_reference, Family family,
                  const Coefficients& all, Vector weights, bool has_copies, Labels cluster,
                  Vector offset, const Vector& reference_offset, const Execution& execution) {
                   const MeanOptions options{execution, std::move(offset), std::move(weights),
                                             std::move(cluster)};
                   MarginalSums sums = released([&] {
                       return marginal_sums(at_new.detail_data(), at_reference.detail_data(),
                                            family, all, options, reference_offset, has_copies);
                   });
                   return std::pair(std::move(sums.totals), std::move(sums.units));
               });
    module.def("marginal", [](Family family, const Coefficients& all, Matrix totals, Matrix units,
                              bool has_clusters) {
        return marginal(family, all, {std::move(totals), std::move(units)}, has_clusters);
    });
    module.def("residuals", [](const Rows& rows, const NamedFamily& family, const Coefficients& all,
                               WeightType weight_type, Residual kind, const Execution& execution) {
        const GivenRows given = rows.given();
        const ResidualOptions options{execution,           kind,
                                      rows.weights.view(), rows.offset.view(),
                                      rows.strata.view(),  rows.absorb};
        const FittedMeans fit{family_of(family), all, weight_type == WeightType::precision};
        return released(
            [&] { return residuals(rows.x.detail_data(), given.response, fit, options); });
    });
    module.def("sums_of_indicators", [](const Features& x, const Matrix& values) {
        return released([&] { return sums_of_indicators(x.detail_data(), values); });
    });
}

void bind_absorbed(py::module_& module) {
    module.attr("least_levels_as_units") = AbsorbedCounts::least_units;
    module.def("absorbing_family", [](Family asked) { return absorbing_family(asked); });
    module.def("rows_in_use", [](Family family, const VectorRef& y, const FactorLabels& labels) {
        return released([&] { return rows_in_use(*make_family(family), y, labels, Vector()); });
    });
    module.def("absorbed", [](Family family, const VectorRef& link, const VectorRef& y,
                              const FactorLabels& labels, std::optional<Vector> weights,
                              const Execution& execution) {
        return released([&] {
            return absorbed(family, link, y, labels, weights.value_or(Vector()), execution);
        });
    });
    module.def("predict_absorbed",
               [](const Absorbed& all, const VectorRef& link, const FactorLabels& labels,
                  bool as_means) { return all.predict(link, labels, as_means); });
}

void bind_cox(py::module_& module) {
    module.def("family_of_copies", &family_of_copies);
    module.def("finite_part_and_rays", &finite_part_and_rays);
    module.def("link_and_levels",
               [](const Features& x, const Eigen::Ref<const RowMatrix>& coef_rows,
                  const Vector& offset, const Execution& execution) {
                   return released([&] {
                       return execute(execution, x.detail_data().entries(), [&](Context& context) {
                           return link_and_levels(x.detail_data(), coef_rows, offset, context);
                       });
                   });
               });
    module.def("ph_test", [](const Rows& rows, Family family, const Coefficients& all,
                             WeightType weight_type, bool has_sandwich,
                             const std::vector<Indices>& groups, const Execution& execution) {
        const GivenRows given = rows.given();
        const Labels cluster = rows.cluster.view();
        const CoxSolution fit{family, all, weight_type, has_sandwich};
        return released(
            [&] { return test_proportional_hazards(given, cluster, fit, groups, execution); });
    });
}

void bind_curves(py::module_& module) {
    module.def("baseline", [](const Matrix& link, const Survival& y, const Vector& weights,
                              Family family, WeightType weight_type) {
        return released([&] { return baseline(link, y, weights, ties_of(family), weight_type); });
    });
    for (const auto& [name, curve] :
         {std::pair("survival", &Baseline::survival), std::pair("risk", &Baseline::risk)}) {
        module.def(
            name, [method = curve](const Baseline& all, const Matrix& link, const VectorRef& times,
                                   const Labels& strata, const Execution& execution) {
                return released([&] { return (all.*method)(link, times, strata, execution); });
            });
    }
    module.def("at_risk",
               [](const Baseline& all, const VectorRef& times) { return all.at_risk(times); });
    module.def("survival_interval", [](const Baseline& all, const Features& x, const Matrix& link,
                                       const VectorRef& times, const Labels& strata, double level,
                                       const Execution& execution) {
        Band band =
            released([&] { return all.interval(x, link, times, strata, level, execution); });
        return std::pair(std::move(band.lower), std::move(band.upper));
    });
    const auto roles_of = [](const Rows& rows, const Execution& execution) {
        return MeanOptions{execution, rows.offset.view(), rows.weights.view(), rows.cluster.view()};
    };
    module.def("hazard_errors", [=](const Rows& rows, Family family, const Coefficients& all,
                                    WeightType weight_type, bool has_sandwich, const Matrix& link,
                                    const Execution& execution) {
        const MeanOptions options = roles_of(rows, execution);
        return released([&] {
            return hazard_errors({family, all, weight_type, has_sandwich}, rows.x.detail_data(),
                                 link, rows.survival.value(), options);
        });
    });
    using Set = std::pair<Features, Vector>;
    module.def("standardised_risks", [=](const Rows& rows, Family family, const Coefficients& all,
                                         WeightType weight_type, bool has_sandwich,
                                         const Set& at_new, const Set& at_reference,
                                         const VectorRef& times, const Execution& execution) {
        const MeanOptions options = roles_of(rows, execution);
        return released([&] {
            return standardised_risks({family, all, weight_type, has_sandwich},
                                      rows.x.detail_data(), rows.survival.value(),
                                      {{{at_new.first.detail_data(), at_new.second},
                                        {at_reference.first.detail_data(), at_reference.second}}},
                                      times, options);
        });
    });
}

void bind_inference(py::module_& module) {
    module.def("check_fit_options", [](const GlmOptions& options, bool has_clusters) {
        model_of(options, has_clusters);
    });
    bind_fit_of<Rows>(module);
    bind_fit_of<Summaries>(module);
    bind_means(module);
    bind_absorbed(module);
    bind_cox(module);
    bind_curves(module);
    module.def("critical_value", &critical_value);
    module.def("predict_limits",
               [](const Features& x, Family family, const Eigen::Ref<const RowMatrix>& coef,
                  const Vector& intercept, const Vector& threshold, const PredictOptions& options) {
                   return released([&] {
                       return predict_limits(x.detail_data(), family, coef, intercept, threshold,
                                             options);
                   });
               });
    module.def("prediction_rows", [](const Vector& finite, const Matrix& aliased,
                                     const Matrix& unbounded, const Matrix& rays) {
        return prediction_rows({finite, {}, aliased, unbounded, {}, rays});
    });
    module.def("difference_of_rows", [](const Features& x, const Features& reference) {
        return difference_of_rows(x.detail_data(), reference.detail_data());
    });
}

}  // namespace shrinkpath::bindings

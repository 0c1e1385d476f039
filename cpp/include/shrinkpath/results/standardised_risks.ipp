#include "shrinkpath/core/body.hpp"
#include "shrinkpath/results/baseline_lookup.hpp"
#include "shrinkpath/results/hazard_influence.hpp"
#include "shrinkpath/results/standardised_risks.hpp"

namespace shrinkpath {
namespace detail {

class StandardisedRisks {
  public:
    /// The arguments are those of `standardised_risks`, and must outlive it.
    StandardisedRisks(const CoxSolution& fit, const FeatureData& x, const TableRef& link,
                      const Survival& y, const MeanOptions& options, Context& context)
        : fit_(fit),
          cluster_(options.cluster),
          baseline_(baseline(link, y, options.weights, ties_of(fit.family))),
          lookup_(baseline_),
          influence_(fit, link, y, options),
          errors_(influence_.errors(x, context)),
          stratum_(places_of_strata(baseline_.strata, y.strata, x.rows())),
          weights_(options.weights.size() > 0 ? options.weights : Vector::Ones(x.rows())) {}

    const Baseline& curves() const { return baseline_; }

    /// `hazards` has each row's cumulative hazard at that time, under the two settings.
    Estimates at(double time, const std::array<Setting, 2>& settings, const Matrix& hazards) const {
        const Indices last = last_events(time);
        const Mean sides[] = {mean_of(settings[0].x, hazards.col(0), hazards.col(1), last),
                              mean_of(settings[1].x, hazards.col(1), hazards.col(0), last)};
        Matrix by_row(weights_.size(), 3);
        by_row << sides[0].weighted_risks, sides[1].weighted_risks, weights_;
        const bool has_copies = fit_.weight_type == WeightType::frequency;
        SampledMeans means{{sides[0].value, sides[1].value},
                           weights_.sum(),
                           sums_by_unit(std::move(by_row), cluster_, has_copies)};
        const auto is_used = weights_.array() > 0;
        means.n_units = cluster_.size() > 0 ? double((means.units.col(2).array() > 0).count())
                        : has_copies        ? is_used.select(weights_.cwiseMax(1), 0).sum()
                                            : double(is_used.count());
        return compare_means(means, IntervalKind::logit, fit_.coefficients.own.level,
                             [&](double of_new, double of_reference) {
                                 return variance_of(sides, {of_new, of_reference}, last);
                             });
    }

  private:
    struct Mean {
        double value = 0;
        Vector weighted_risks;
        /// The derivatives: in each stratum's log H, and in the coefficients.
        Vector of_strata, gradient;
        /// Whether the setting moves a row to a limit of the separation, or all rows are at one.
        bool is_open = false;
    };

    /// A coefficient that cancels must not seem to be aliased, or limit the degrees of freedom.
    static Vector sum_without_rounding(const Vector& a, const Vector& b) {
        constexpr double rounding = 1e-12;
        return ((a + b).array().abs() < rounding * (a.cwiseAbs() + b.cwiseAbs()).array())
            .select(0, a + b);
    }

    Indices last_events(double time) const {
        Indices last;
        for (Index k = 0; k < baseline_.last_time.size(); ++k) {
            require(!lookup_.is_past_follow_up(k, time), "there is no risk by the time ", time,
                    ", since ", baseline_.strata.size() > 0 ? "in one stratum " : "",
                    "no row is followed beyond ", baseline_.last_time.minCoeff(),
                    "; ask for an earlier time");
            last.push_back(lookup_.last_event(k, time));
        }
        require(*std::max_element(last.begin(), last.end()) >= 0, "no event happens by the time ",
                time, ", so there are no risks to compare; the first is at ",
                baseline_.times.minCoeff());
        return last;
    }

    Mean mean_of(const FeatureData& x, const VectorRef& hazards, const VectorRef& others,
                 const Indices& last) const {
        Mean mean;
        Vector slopes = Vector::Zero(x.rows());
        mean.weighted_risks = slopes;
        mean.of_strata.setZero(count_of(last));
        const double weight = weights_.sum();
        for (Index i = 0; i < x.rows(); ++i) {
            if (weights_[i] == 0) continue;
            mean.weighted_risks[i] = -weights_[i] * std::expm1(-hazards[i]);
            if (hazards[i] > 0 && hazards[i] < infinity) {
                slopes[i] = weights_[i] / weight * hazards[i] * std::exp(-hazards[i]);
                mean.of_strata[stratum_[i]] += slopes[i];
            } else {
                mean.is_open |= hazards[i] != others[i];
            }
        }
        mean.value = mean.weighted_risks.sum() / weight;
        mean.is_open |= slopes.isZero(0);
        mean.gradient = sum_without_rounding(transposed_times(x, slopes),
                                             -sum_of_rows(errors_.means, mean.of_strata, last));
        const Estimates moved = fit_.coefficients.contrast(mean.gradient.transpose());
        if (std::isnan(moved.coef[0]) && std::isnan(moved.se[0])) mean.value = not_a_number;
        return mean;
    }

    /// The sum over the strata of a factor times the table's row at their last event.
    static Vector sum_of_rows(const Matrix& table, const Vector& factors, const Indices& last) {
        Vector sum = Vector::Zero(table.cols());
        for (Index k = 0; k < factors.size(); ++k) {
            if (factors[k] != 0) sum += factors[k] * table.row(last[k]).transpose();
        }
        return sum;
    }

    /// That of a sum of the two means, and its degrees of freedom.
    std::pair<double, double> variance_of(const Mean* sides, std::array<double, 2> factors,
                                          const Indices& last) const {
        const DegreesOfFreedom& df = fit_.coefficients.df;
        for (const int side : {0, 1}) {
            if (factors[side] == 0) continue;
            if (sides[side].is_open) return {infinity, df.most};
            if (!std::isfinite(factors[side])) return {not_a_number, df.most};
        }
        const Vector of_strata = factors[0] * sides[0].of_strata + factors[1] * sides[1].of_strata,
                     gradient = sum_without_rounding(factors[0] * sides[0].gradient,
                                                     factors[1] * sides[1].gradient);
        const Estimates moved = fit_.coefficients.contrast(gradient.transpose());
        double variance = square(moved.se[0]);
        if (!std::isfinite(variance)) return {variance, df.most};
        PooledDf pooled;
        pooled.add(variance, moved.df[0]);
        for (Index k = 0; k < of_strata.size(); ++k) {
            if (of_strata[k] == 0) continue;
            const double own = square(of_strata[k]) * errors_.variance[last[k]];
            variance += own;
            pooled.add(own, errors_.df[k]);
        }
        if (errors_.covariance.cols() > 0)
            variance += 2 * gradient.dot(sum_of_rows(errors_.covariance, of_strata, last));
        variance += influence_.between_strata(of_strata, last);
        return {variance < 0 ? 0 : variance, pooled.at_most(df.most)};
    }

    const CoxSolution& fit_;
    const Labels& cluster_;
    const Baseline baseline_;
    const BaselineTimes lookup_;
    const HazardInfluence influence_;
    const HazardErrors errors_;
    const Codes stratum_;
    const Vector weights_;
};

SHRINKPATH_BODY Estimates standardised_risks(const CoxSolution& fit, const FeatureData& x,
                                             const Survival& y,
                                             const std::array<Setting, 2>& settings,
                                             const VectorRef& times, const MeanOptions& options) {
    require(times.size() > 0, "times must hold at least one time");
    require(y.start.size() == 0 || count_of(code_labels(options.cluster).labels) == x.rows(),
            "marginal averages over people, and one person may have several start-stop rows; it "
            "needs a fit with cluster, the column of ids, and one row for each");
    const Matrix link = hazard_link_of(fit.coefficients, x, options.offset, options);
    Matrix links[2];
    for (const int side : {0, 1}) {
        require(settings[side].x.rows() == x.rows(), "the two settings must be of the fit's rows");
        links[side] =
            hazard_link_of(fit.coefficients, settings[side].x, settings[side].offset, options);
    }
    const double operations = x.entries() * double(x.cols() + times.size());
    return execute(options, operations, [&](Context& context) {
        const StandardisedRisks risks(fit, x, link, y, options, context);
        Estimates all;
        for (Vector* values : {&all.coef, &all.se, &all.p_value, &all.df})
            values->resize(4 * times.size());
        Matrix hazards(x.rows(), 2);
        for (Index c = 0; c < times.size(); ++c) {
            context.checkpoint();
            for (const int side : {0, 1})
                hazards.col(side) =
                    risks.curves().cumulative_hazard(links[side], times.segment(c, 1), y.strata);
            const Estimates own = risks.at(times[c], settings, hazards);
            for (const auto field :
                 {&Estimates::coef, &Estimates::se, &Estimates::p_value, &Estimates::df})
                (all.*field).segment(4 * c, 4) = own.*field;
            all.interval_kinds.insert(all.interval_kinds.end(), own.interval_kinds.begin(),
                                      own.interval_kinds.end());
            all.level = own.level;
        }
        return all;
    });
}

}  // namespace detail

SHRINKPATH_BODY Estimates marginal(const Fit& fit, const Features& x, const Survival& y,
                                   const Features& at_new, const Features& at_reference,
                                   const VectorRef& times, const MeanOptions& options) {
    return detail::standardised_risks(
        detail::solution_with_clusters(fit, options.cluster), x.detail_data(), y,
        {{{at_new.detail_data(), options.offset}, {at_reference.detail_data(), options.offset}}},
        times, options);
}

}  // namespace shrinkpath

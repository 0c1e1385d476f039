#pragma once

#include "shrinkpath/families/family.hpp"
#include "shrinkpath/information/influence.hpp"
#include "shrinkpath/information/information.hpp"
#include "shrinkpath/moments/row_summary.hpp"
#include "shrinkpath/results/fit.hpp"
#include "shrinkpath/risk_sets/survival.hpp"

namespace shrinkpath::detail {

/// What a call says of its standard errors.
struct ErrorOptions {
    WeightType weight_type;
    Dispersion dispersion;
    bool small_sample;
    /// Unset, the data decide.
    std::optional<bool> robust;
    bool has_clusters;

    bool asks_for_sandwich() const {
        return robust.value_or(false) || has_clusters || weight_type == WeightType::sampling;
    }
};

/// What the weights mean, and which standard errors follow from that.
class ErrorModel {
  public:
    ErrorModel(const ErrorOptions& options, const FamilyTraits& traits, const RowSummary& rows)
        : options_(options),
          traits_(traits),
          has_proportions_(traits.has_trials && rows.weighting.has_fraction_in_y),
          weight_type_(resolve(rows.weighting)) {
        require_whole_people(rows.strata.has_starts && has_sandwich(), options.has_clusters,
                             "a sandwich covariance");
        // `robust` = false asks for the model's errors, whatever the data say of them.
        const bool are_recurrent = 2 * rows.strata.n_continued_events > rows.strata.n_events;
        require(!are_recurrent || options.has_clusters || !options.robust.value_or(true),
                "these events are recurrent: after ", rows.strata.n_continued_events, " of the ",
                rows.strata.n_events,
                ", another row starts at the time of the event. One person's events are not "
                "independent, so pass cluster, the column of ids");
        require(!traits.is_partial || options.dispersion != Dispersion::pearson,
                "a Cox model has no dispersion; use robust or cluster");
        const bool by_strata = traits.unit == Unit::stratum;
        const double count = double(by_strata ? rows.strata.used : rows.sums.rows);
        if (weight_type_ == WeightType::sampling)
            mean_weight_ = (by_strata ? rows.strata.weight : rows.sums.weight) / count;
        n_free_rows_ = has_copies() ? rows.sums.weight - rows.strata.weight
                                    : double(rows.sums.rows - rows.strata.used);
        // A singleton that stands for several rows leaves them degrees of freedom.
        const AbsorbedCounts& absorbed = rows.strata.absorbed;
        n_free_rows_ +=
            has_copies() * (absorbed.weight_of_singletons - double(absorbed.n_singletons)) -
            double(absorbed.rank);
    }

    WeightType weight_type() const { return weight_type_; }
    bool has_copies() const { return weight_type_ == WeightType::frequency; }
    bool has_sandwich() const {
        return options_.asks_for_sandwich() || weight_type_ == WeightType::sampling;
    }
    bool has_small_sample_rule() const { return options_.small_sample; }
    bool is_jackknife() const { return has_sandwich() && options_.small_sample; }
    /// What sampling weights are divided by.
    double mean_weight() const { return mean_weight_; }
    /// The rows less the intercepts of strata or absorbed factors.
    double n_free_rows() const { return n_free_rows_; }

    /// `what` has no sandwich, so the weights may not be taken for sampling weights unasked.
    void forbid_inferred_sampling(const char* what) const {
        require(
            weight_type_ != WeightType::sampling || options_.weight_type == WeightType::sampling,
            "weights that are not whole are taken for sampling weights, which need a sandwich "
            "covariance, and ",
            what, " has none; say what they are with weight_type: ", choices);
    }

    InfluenceWanted influence(Matrix root, Sandwich without_clusters = Sandwich::units) const {
        return {options_.has_clusters ? Sandwich::clusters : without_clusters, has_copies(),
                options_.small_sample, std::move(root)};
    }

    /// Whether y has a variance that the data can contradict, unlike an outcome of 0 or 1.
    bool needs_pearson_sums() const {
        return !traits_.has_trials || has_proportions_ ||
               options_.dispersion == Dispersion::pearson;
    }

    /// Whether the data choose between the model's errors and the jackknife, in a fit of so many
    /// `columns`. With fewer than two rows for each, the jackknife is far too wide.
    bool tests_variance(Index columns) const {
        return !options_.robust && !has_sandwich() && needs_pearson_sums() &&
               options_.dispersion == Dispersion::automatic && 2 * double(columns) <= n_free_rows_;
    }

    /// Whether a Poisson model is fitted to outcomes of 0 and 1, whose variance is smaller.
    bool has_binary_counts(const PearsonSums& sums) const {
        return is_count() && sums.n_not_binary == 0;
    }

    /// What Pearson's sums alone say against the model's variance.
    Contradiction contradiction(const PearsonSums& sums, double df) const {
        if (is_count() && sums.n_fractions > 0) return Contradiction::not_counts;
        if (has_binary_counts(sums)) return Contradiction::binary_counts;
        return !traits_.has_dispersion && dispersion(sums, df) ? Contradiction::overdispersion
                                                               : Contradiction::none;
    }

    /// The factor of the variances, if one is estimated.
    std::optional<double> dispersion(const PearsonSums& sums, double df) const {
        if (traits_.has_dispersion || options_.dispersion == Dispersion::pearson)
            return df > 0 ? sums.pearson / (mean_weight_ * df) : not_a_number;
        if (!needs_pearson_sums() || has_sandwich() || options_.dispersion == Dispersion::fixed ||
            traits_.estimates_parameter)
            return {};
        constexpr double standard_deviations = 2;
        const double limit =
            df + standard_deviations * std::sqrt(std::max(sums.variance_of_pearson, 0.0));
        if (sums.n_above_one == 0 || !(df > 0) || !(sums.pearson > limit)) return {};
        // A few events in rows of tiny means inflate Pearson's statistic, but not this ratio.
        const double n = n_free_rows_ - sums.n_perfect;
        const double factor = std::min(sums.pearson, n * sums.squares / sums.variances) / df;
        return factor > 1 ? std::optional(factor) : std::nullopt;
    }

  private:
    static constexpr const char* choices =
        "\"frequency\" for counts of identical rows, \"precision\" for the trials, claims or time "
        "behind each row's mean, "
        "or \"sampling\" for survey or inverse-probability weights";

    bool is_count() const { return !traits_.has_trials && !traits_.has_dispersion; }

    WeightType resolve(const WeightFacts& facts) const {
        const WeightType asked = options_.weight_type;
        // A proportion is no single outcome, of which there could be copies.
        if (has_proportions_ && asked != WeightType::sampling) return WeightType::precision;
        if (asked != WeightType::automatic) return asked;
        if (!facts.has_weights) return WeightType::frequency;
        if (is_count() && facts.has_fraction_in_y && !facts.has_fraction_in_total)
            return WeightType::precision;
        require(
            facts.has_fraction || options_.has_clusters,
            "the standard errors depend on what these weights mean; pass weight_type: ", choices);
        return WeightType::sampling;
    }

    ErrorOptions options_;
    const FamilyTraits& traits_;
    bool has_proportions_;
    WeightType weight_type_;
    double mean_weight_ = 1, n_free_rows_ = 0;
};

}  // namespace shrinkpath::detail

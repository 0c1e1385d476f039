#pragma once

#include "shrinkpath/inference/error_model.hpp"
#include "shrinkpath/selection/effect.hpp"
#include "shrinkpath/selection/selection_lasso.hpp"

namespace shrinkpath::detail {

/// What `effect` and `scan` share: exposures, the columns to adjust for, and a lasso of y.
class Adjustment {
  protected:
    Adjustment(const GivenRows& given, const Indices& exposure, const EffectOptions& options)
        : options_(options),
          rows_(given, options),
          traits_(rows_.family->traits),
          errors_({options.weight_type, options.dispersion, options.small_sample,
                   has_cause(given.response), options.cluster.size() > 0},
                  traits_, rows_.summary),
          name_(given.x.name),
          exposure_(exposure),
          factor_(options.penalty_factor.size() > 0 ? options.penalty_factor
                                                    : Vector::Ones(given.x.cols())) {
        const Index p = rows_.set.cols();
        require(factor_.size() == p, "penalty_factor has ", factor_.size(), " values but X has ", p,
                " columns");
        require((factor_.array() >= 0).all(), "penalty_factor must not be negative or missing");
        require(!exposure_.empty(), "exposure must name at least one column");
        require(sorted_unique(exposure_).size() == exposure_.size(),
                "exposure lists a column twice");
        for (const Index j : exposure_) {
            require(j >= 0 && j < p, "exposure has column ", j, ", but X has ", p, " columns");
            require(factor_[j] < infinity, "penalty_factor excludes the exposure ", name_(j));
        }
        require(options.dispersion != Dispersion::pearson || !traits_.has_trials ||
                    rows_.summary.weighting.has_fraction_in_y,
                "dispersion cannot be estimated from outcomes of 0 and 1");
        for (Index j = 0; j < p; ++j) {
            if (rows_.set.sd[j] > 0 && factor_[j] < infinity) usable_.push_back(j);
        }
    }

    /// An exposure is explained if no more than this share of its variance is left, which is
    /// clear of the rounding of a least-squares fit.
    static constexpr double least_unexplained_share = 1e-9;

    SelectionLasso lasso_for(const Vector& factor) const {
        FoldOptions folding{options_.n_folds, options_.seed, rows_.cluster_for_folds(), {}, {}};
        folding.patience = options_.patience;
        const auto is_candidate = [&](Index j) { return factor[j] > 0; };
        return {rows_, folding, std::any_of(usable_.begin(), usable_.end(), is_candidate)};
    }

    /// With at most half as many features as rows, the full projection costs little precision.
    Index most_features_for_all() const {
        return (rows_.counts.n_obs - rows_.counts.n_strata - rows_.counts.n_intercepts) / 2;
    }
    double doubles_for_all() const { return 6 * square(double(usable_.size())); }

    /// Moves `coef_` and `eta_` by a fit that had `eta_`, or at first the rows' own, as its offset.
    void advance(const FittedPoint& point) {
        RowMatrix change = RowMatrix::Zero(1, factor_.size());
        for (Index c = 0; c < point.coef.size(); ++c) change(0, point.support[c]) = point.coef[c];
        eta_ = execute(options_, rows_.ordered().x.entries(), [&](Context& context) {
            return linear_predictor(rows_.view().x, change, Vector::Constant(1, point.intercept),
                                    rows_from_here().offset, context);
        });
        coef_ += change.transpose();
    }

    GivenRows rows_from_here() const {
        return eta_.size() > 0 ? rows_.view(rows_.ordered().x, eta_) : rows_.view();
    }

    void describe(SelectionLasso& lasso, Adjusted& result) const {
        static_cast<DataCounts&>(result) = rows_.counts;
        result.family = rows_.kind;
        result.weight_type = errors_.weight_type();
        result.n_folds = lasso.n_folds;
        result.converged = lasso.converged;
        result.left_out = std::move(lasso.left_out);
    }

    const EffectOptions& options_;
    SelectionRows rows_;
    const FamilyTraits& traits_;
    ErrorModel errors_;
    ColumnNames name_;
    Indices exposure_;
    Vector factor_;
    /// The columns that vary and are not excluded.
    Indices usable_;
    /// The coefficients that the one step starts from, and their linear predictor.
    Vector coef_ = Vector::Zero(factor_.size()), eta_;
};

}  // namespace shrinkpath::detail

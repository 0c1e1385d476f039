#pragma once

#include "shrinkpath/model/oem.hpp"
#include "shrinkpath/performance/performance.hpp"
#include "shrinkpath/results/baseline.hpp"

// How well a fitted model predicts.
namespace shrinkpath {

/// The y of some rows: a value for each, or a `Survival`.
class ObservedY {
  public:
    template <class Derived>
    ObservedY(const Eigen::MatrixBase<Derived>& y) : values_(y) {}
    ObservedY(const Survival& y) : times_(y) {}

    /// For the library's own use.
    Matrix detail_data(const Vector& weights) const {
        return times_ ? detail::survival_table(*times_, times_->stop.size(), weights) : values_;
    }

  private:
    Matrix values_;
    std::optional<Survival> times_;
};

/// One measure on these rows, as `Path::score` gives it.
double score(const Fit& fit, const Features& x, const ObservedY& y,
             const ScoreOptions& options = {});

/// By default the measure is the cross-validation's.
double score(const CrossValidation& cv, const Features& x, const ObservedY& y,
             const ScoreOptions& options = {}, LambdaRule lambda = LambdaRule::min);

/// On new rows it judges the fit as it is. On the fit's own rows, with its weights and offset, it
/// repeats the fit in outer folds.
Performance validate(const Fit& fit, const Features& x, const ObservedY& y,
                     const ValidateOptions& options = {});

/// For new rows. The cross-validation's own are refused, since they need the next call.
Performance validate(const CrossValidation& cv, const Features& x, const ObservedY& y,
                     const ValidateOptions& options = {});

/// Repeats a cross-validation in outer folds of its own rows, with the options `of_path` and the
/// `folding` that made it. Those give any weights, offset, absorbed factors, clusters and folds.
Performance validate(const CrossValidation& cv, const Features& x, const ObservedY& y,
                     const OemOptions& of_path, const FoldOptions& folding,
                     const ValidateOptions& options = {});
Performance validate(const CrossValidation& cv, const Features& x, const ObservedY& y,
                     const PathOptions& of_path, const FoldOptions& folding,
                     const ValidateOptions& options = {});

/// The risks by the `times` of new rows, whose `link` is as for `Baseline::survival`. The `ties`
/// are those of the baseline.
Performance validate(const Baseline& baseline, const VectorRef& link, const Survival& y,
                     const ValidateOptions& options, Ties ties = Ties::efron);

}  // namespace shrinkpath

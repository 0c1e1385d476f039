#pragma once

#include "shrinkpath/folds/resampling.hpp"
#include "shrinkpath/moments/row_summary.hpp"

namespace shrinkpath::detail {

/// The summaries of all rows and of each training and test set. They are merged from those of the
/// cells, never subtracted, so that one cell's outlier cannot spoil a set that leaves it out.
class SplitSummaries {
  public:
    /// `resampling` must outlive this.
    SplitSummaries(std::vector<RowSummary> cells, const Resampling& resampling)
        : resampling_(resampling), parts_(std::move(cells)), span_(count_of(parts_)) {
        if (span_ <= most_cells_without_bundles) return;
        span_ = Index(std::sqrt(double(span_)));
        bundles_.resize((count_of(parts_) + span_ - 1) / span_);
        for (Index k = 0; k < count_of(parts_); ++k) bundles_[k / span_] += parts_[k];
    }

    /// For too many cells: `summarise(set)` reads the rows of each set by itself.
    template <class Summarise>
    SplitSummaries(const Resampling& resampling, const Summarise& summarise)
        : resampling_(resampling), trained_{summarise(CellSet())} {
        for (Index s = 0; s < resampling.n_splits(); ++s) {
            trained_.push_back(summarise(resampling.train[s]));
            parts_.push_back(summarise(resampling.test[s]));
        }
    }

    const Resampling& resampling() const { return resampling_; }
    /// Some small parts of the data: the cells, or else the test sets.
    const std::vector<RowSummary>& parts() const { return parts_; }

    /// With -1, all rows.
    RowSummary train(Index split) const {
        if (!trained_.empty()) return trained_[split + 1];
        return merged(split < 0 ? CellSet() : resampling_.train[split]);
    }

    /// Calls `use` with the summary of a test set, which for a fold needs no copy.
    template <class Use>
    auto with_test(Index split, const Use& use) const {
        if (resampling_.is_folds || !trained_.empty()) return use(parts_[split]);
        return use(merged(resampling_.test[split]));
    }

    /// Merges all the sets now, so that many fits need not.
    void keep_every_set() {
        if (!trained_.empty()) return;
        std::vector<RowSummary> trained, tested;
        for (Index s = -1; s < resampling_.n_splits(); ++s) {
            trained.push_back(train(s));
            if (s >= 0 && !resampling_.is_folds) tested.push_back(merged(resampling_.test[s]));
        }
        trained_ = std::move(trained);
        if (!tested.empty()) parts_ = std::move(tested);
        bundles_.clear();
    }

    /// After that: the same sets with outcome k alone.
    SplitSummaries of_outcome(Index k) const {
        SplitSummaries own(std::vector<RowSummary>(), resampling_);
        for (const RowSummary& part : parts_) own.parts_.push_back(part.of_outcome(k));
        for (const RowSummary& set : trained_) own.trained_.push_back(set.of_outcome(k));
        return own;
    }

  private:
    /// With more, leaving out each cell in turn goes through bundles of about the root of their
    /// number, and so takes less than quadratic time.
    static constexpr Index most_cells_without_bundles = 16;

    RowSummary merged(const CellSet& set) const {
        const bool bundled = set.counts.empty();
        const Index own = std::max(set.cell, Index(0)) / span_;
        const Index end =
            bundled ? std::min((own + 1) * span_, count_of(parts_)) : count_of(parts_);
        RowSummary total;
        for (Index k = bundled ? own * span_ : 0; k < end; ++k) {
            for (Index repeat = 0; repeat < set.count(k); ++repeat) total += parts_[k];
        }
        for (Index b = 0; bundled && b < count_of(bundles_); ++b) {
            if (b != own) total += bundles_[b];
        }
        return total;
    }

    const Resampling& resampling_;
    std::vector<RowSummary> parts_, bundles_, trained_;
    Index span_ = 1;
};

}  // namespace shrinkpath::detail

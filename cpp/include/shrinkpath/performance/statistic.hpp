#pragma once

#include "shrinkpath/folds/folds.hpp"

// Measures with their sampling errors, by the infinitesimal jackknife.
namespace shrinkpath::detail {

using Values = Eigen::ArrayXd;

/// A function of weighted rows. A row's influence is its weight times the derivative in that
/// weight.
struct Statistic {
    double value;
    Values influence;
    /// If a few rows can dominate it: each row's share of the sum by which it divides.
    Values leverage = {};
};

/// The sum of `above` over that of `below`. Both are weighted already.
inline Statistic ratio_of_sums(const Values& above, const Values& below) {
    const double total = below.sum(), value = above.sum() / total;
    return {value, (above - value * below) / total};
}

inline Statistic mean_of(const Values& values, const Values& weights) {
    return ratio_of_sums(weights * values, weights);
}

inline Statistic quotient(const Statistic& above, const Statistic& below) {
    const double value = above.value / below.value;
    return {value, (above.influence - value * below.influence) / below.value};
}

/// scale * statistic + shift.
inline Statistic rescaled(const Statistic& statistic, double scale, double shift) {
    return {scale * statistic.value + shift, scale * statistic.influence, statistic.leverage};
}

struct Estimate {
    double value = not_a_number, variance = not_a_number, df = not_a_number, skewness = 0;
};

/// What is independent: clusters, strata or rows, each of which may stand for several copies.
class Units {
  public:
    /// Per row: the label of its unit, and that unit's copies. Either may be empty.
    Units(Labels labels, Vector copies) : labels_(std::move(labels)), of_rows_(std::move(copies)) {
        if (labels_.size() == 0) return;
        CodedLabels coded = code_labels(labels_);
        codes_ = std::move(coded.codes);
        copies_ = Values::Ones(count_of(coded.labels));
        for (Index i = 0; i < of_rows_.size(); ++i) copies_[codes_[i]] = of_rows_[i];
    }

    Units take(const Indices& rows) const {
        return {labels_.size() > 0 ? Labels(labels_(rows)) : Labels(),
                of_rows_.size() > 0 ? gather(of_rows_, rows) : Vector()};
    }

    bool are_rows() const { return codes_.empty(); }

    double count(Index n_rows) const { return copies(n_rows).sum(); }

    /// With s the influence of each of G units, the variance is G / (G - 1) sum(s^2). Its degrees
    /// of freedom are Satterthwaite's, from the spread of s^2, so they are few where a few units
    /// matter.
    Estimate estimate(const Statistic& statistic) const {
        const Values& of_rows = statistic.influence;
        const Values each = copies(of_rows.size());
        const double n = each.sum();
        Values parts = by_unit(of_rows) / each;
        // This makes it the jackknife, which leaves each unit out.
        if (statistic.leverage.size() > 0)
            parts *= (1 - 1 / n) / (1 - by_unit(statistic.leverage) / each.max(1));
        const Values squares = parts.square();
        const double total = (each * squares).sum();
        if (!(n > 1) || !std::isfinite(total)) return {statistic.value};
        const double spread = total > 0 ? (each * (squares / total - 1 / n).square()).sum() : 0;
        return {statistic.value, total * n / (n - 1), std::min(n - 1, 2 / (spread + tiny)),
                (each * (parts / std::sqrt(total + tiny)).cube()).sum()};
    }

  private:
    Values by_unit(const Values& of_rows) const {
        Values sums = codes_.empty() ? of_rows : Values::Zero(copies_.size());
        for (Index i = 0; i < count_of(codes_); ++i) sums[codes_[i]] += of_rows[i];
        return sums;
    }

    Values copies(Index n_rows) const {
        if (!codes_.empty()) return copies_;
        return of_rows_.size() > 0 ? Values(of_rows_) : Values(Values::Ones(n_rows));
    }

    Labels labels_;
    Vector of_rows_;
    Codes codes_;
    Values copies_;
};

}  // namespace shrinkpath::detail

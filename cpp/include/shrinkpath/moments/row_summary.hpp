#pragma once

#include <map>

#include "shrinkpath/core/errors.hpp"
#include "shrinkpath/moments/outcome_sums.hpp"
#include "shrinkpath/moments/weight_facts.hpp"

namespace shrinkpath::detail {

/// log(e^a + e^b).
inline double log_add(double a, double b) {
    const double larger = std::max(a, b);
    return larger == -infinity ? larger : larger + std::log1p(std::exp(std::min(a, b) - larger));
}

/// A ratio of two sums, kept as their logarithms so that neither overflows.
struct LogRatio {
    double numerator = -infinity, denominator = -infinity;

    LogRatio& operator+=(const LogRatio& other) {
        numerator = log_add(numerator, other.numerator);
        denominator = log_add(denominator, other.denominator);
        return *this;
    }
};

/// Of a model with absorbed factors. Those of several chunks add only if there is one factor.
struct AbsorbedCounts {
    /// The levels in use of each factor.
    Indices levels;
    /// That of all their dummies.
    Index rank = 0;
    /// The dropped rows that were alone in a level, and their weight.
    Index n_singletons = 0;
    double weight_of_singletons = 0;

    Index most_levels() const {
        return levels.empty() ? 0 : *std::max_element(levels.begin(), levels.end());
    }

    /// Whether the largest factor's levels are a sample of units, unlike those of sex or a season.
    static constexpr Index least_units = 5;
    bool has_units() const { return most_levels() >= least_units; }

    AbsorbedCounts& operator+=(const AbsorbedCounts& other) {
        levels.resize(std::max(levels.size(), other.levels.size()));
        for (Index f = 0; f < count_of(other.levels); ++f) levels[f] += other.levels[f];
        rank += other.rank;
        n_singletons += other.n_singletons;
        weight_of_singletons += other.weight_of_singletons;
        return *this;
    }
};

struct StrataCounts {
    /// The strata in use, and those that carry no information with their rows.
    Index used = 0, dropped = 0, dropped_rows = 0;
    /// Over the strata in use: their weights, and their weighted totals of y.
    double weight = 0, events = 0;
    /// How many strata have each size and total of y, rounded.
    std::map<std::pair<Index, Index>, Index> shapes;
    /// With risk sets: the events, whatever their weights; those after which their person's rows
    /// seem to go on; those that compete; and whether the rows have starts.
    Index n_events = 0, n_continued_events = 0, n_competing = 0;
    bool has_starts = false;
    AbsorbedCounts absorbed;

    StrataCounts& operator+=(const StrataCounts& other) {
        used += other.used;
        dropped += other.dropped;
        dropped_rows += other.dropped_rows;
        weight += other.weight;
        events += other.events;
        n_events += other.n_events;
        n_continued_events += other.n_continued_events;
        n_competing += other.n_competing;
        has_starts |= other.has_starts;
        absorbed += other.absorbed;
        for (const auto& [shape, count] : other.shapes) shapes[shape] += count;
        return *this;
    }
};

/// All that the first pass learns of some rows. Summaries add, in any order.
struct RowSummary {
    /// With strata these have no means, and hold the squares about each stratum's mean.
    MomentSums sums;
    /// Without means, `sums` are products about 0.
    bool has_means = true, has_yty = true;
    /// The exponential of the intercept that fits alone, if a family needs more than y's mean.
    LogRatio start = {};
    /// With strata: each column's weighted squares of its strata's means.
    Vector between = {};
    StrataCounts strata = {};
    WeightFacts weighting = {};
    /// With strata of risk sets: a value per column, which is 0 if it is constant within them all.
    Vector within = {};
    /// With several linear predictors, an entry for each that these rows know of. If y is labels,
    /// it is the weight of that class.
    Vector classes = {};
    /// If y has several columns, of which `sums` have the first.
    OutcomeSums outcomes = {};

    double weight_of_class(Index k) const { return k < classes.size() ? classes[k] : 0; }
    void add_to_class(Index k, double weight) {
        if (k >= classes.size()) classes.conservativeResizeLike(Vector::Zero(k + 1));
        classes[k] += weight;
    }

    Index cols() const { return sums.size() - 1; }
    double mean_of_y() const { return sums.origin[cols()] + sums.offset[cols()]; }
    /// What a held-out score is averaged over: the weight of the strata, or else of the rows.
    double score_weight() const { return between.size() > 0 ? strata.weight : sums.weight; }

    RowSummary& operator+=(const RowSummary& other) {
        if (sums.size() == 0) return *this = other;
        require(sums.size() == other.sums.size() && sums.is_diagonal() == other.sums.is_diagonal(),
                "moments of ", cols(), " and of ", other.cols(), " columns cannot be added");
        require(outcomes.count() == other.outcomes.count(),
                "the chunks differ in the columns of y");
        outcomes.add(other.outcomes, sums, other.sums);
        if (has_means == other.has_means) {
            sums += other.sums;
        } else {
            RowSummary addend = other;
            forget_means();
            addend.forget_means();
            sums += addend.sums;
        }
        has_yty &= other.has_yty;
        start += other.start;
        between += other.between;
        within += other.within;
        for (Index k = 0; k < other.classes.size(); ++k) add_to_class(k, other.classes[k]);
        strata += other.strata;
        weighting += other.weighting;
        return *this;
    }

    /// The summary of X with outcome k alone.
    RowSummary of_outcome(Index k) const {
        RowSummary own{sums};
        own.weighting = weighting;
        if (outcomes.count() > 0) outcomes.write_as_y(k, own.sums);
        return own;
    }

    void forget_means() {
        sums.add_outer(sums.weight, sums.mean());
        sums.origin.setZero();
        sums.offset.setZero();
        has_means = false;
    }

    /// The summary of the columns `picks`, where -1 stands for one that is 0 in every row.
    RowSummary select(Indices picks) const {
        const auto picked = [&](const Vector& values) {
            Vector own(values.size() > 0 ? count_of(picks) : 0);
            for (Index j = 0; j < own.size(); ++j) own[j] = picks[j] < 0 ? 0 : values[picks[j]];
            return own;
        };
        Indices with_y = picks;
        with_y.push_back(cols());
        return {sums.select(with_y),
                has_means,
                has_yty,
                start,
                picked(between),
                strata,
                weighting,
                picked(within),
                classes,
                outcomes.select(picks)};
    }
};

}  // namespace shrinkpath::detail

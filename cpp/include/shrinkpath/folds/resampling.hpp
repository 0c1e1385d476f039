#pragma once

#include "shrinkpath/folds/folds.hpp"

namespace shrinkpath {

/// The rows to train on and the rows to score, by index. A repeated row counts that often.
struct Split {
    Indices train, test;
};

// Folds, hold-outs, time-ordered splits and half-samples are one mechanism. Rows that every
// training and test set treats alike form a cell, and each set is a list of cells. So one pass
// gives the sums of all sets, and all their paths can share later passes.
namespace detail {

/// Some cells; by default all.
struct CellSet {
    /// Unless there are `counts`: this one cell or, with `is_complement`, all the others.
    Index cell = -1;
    bool is_complement = true;
    /// How often each cell is in the set.
    Codes counts = {};

    bool is_everything() const { return counts.empty() && cell < 0 && is_complement; }
    std::int32_t count(Index c) const {
        return counts.empty() ? (c == cell) != is_complement : counts[c];
    }
};

/// Each split has a path of its own, so more of them would take hours on any data.
constexpr Index most_splits = 100000;

inline void check_split_count(Index count) {
    require(count <= most_splits, "a cross-validation can have at most ", most_splits,
            " folds, not ", count, "; use fewer, or keep groups of rows whole with cluster");
}

struct Resampling {
    Index n_cells = 1;
    std::vector<CellSet> train, test;
    /// Whether each cell is the test set of one split, and is trained on in all others.
    bool is_folds = true;

    Index n_splits() const { return count_of(train); }

    /// Completes "in every row", for an error about a training set or, with -1, all rows.
    std::string describe_training(Index split) const {
        if (split < 0) return "";
        if (is_folds) return join(" outside fold ", split);
        return n_splits() == 1 ? " that is trained on"
                               : join(" that is trained on in split ", split);
    }

    /// Trains on cell 0 and scores cell 1.
    static Resampling of_holdout() { return {2, {{1, true}}, {{1, false}}, false}; }

    /// Cross-validation or, with a single fold, none.
    static Resampling of_folds(Index n_folds) {
        check_split_count(n_folds);
        Resampling folds{n_folds, {}, {}};
        for (Index k = 0; n_folds > 1 && k < n_folds; ++k) {
            folds.train.push_back({k, true});
            folds.test.push_back({k, false});
        }
        return folds;
    }

    /// Also writes each row's cell to `cells`.
    static Resampling of_splits(const std::vector<Split>& splits, Index n_rows, Codes& cells) {
        const auto counts_of = [&](Index s, bool is_test) {
            const Indices& rows = is_test ? splits[s].test : splits[s].train;
            const char* name = is_test ? "test" : "training";
            require(!rows.empty(), "split ", s, " has an empty ", name, " set");
            Labels counts = Labels::Zero(n_rows);
            for (const Index row : rows) {
                require(row >= 0 && row < n_rows, "the ", name, " set of split ", s, " has row ",
                        row, ", but X has ", n_rows, " rows");
                ++counts[row];
            }
            return counts;
        };
        check_split_count(count_of(splits));
        Resampling result{1, {}, {}, false};
        cells.assign(n_rows, 0);
        for (Index set = 0; set < 2 * count_of(splits); ++set) {
            Labels finer = counts_of(set / 2, set % 2 == 1) * result.n_cells;
            for (Index i = 0; i < n_rows; ++i) finer[i] += cells[i];
            CodedLabels coded = code_labels(finer);
            cells = std::move(coded.codes);
            result.n_cells = count_of(coded.labels);
        }
        for (Index set = 0; set < 2 * count_of(splits); ++set) {
            const Labels counts = counts_of(set / 2, set % 2 == 1);
            CellSet chosen{-1, true, Codes(result.n_cells)};
            for (Index i = 0; i < n_rows; ++i) chosen.counts[cells[i]] = std::int32_t(counts[i]);
            (set % 2 == 1 ? result.test : result.train).push_back(std::move(chosen));
        }
        return result;
    }
};

}  // namespace detail
}  // namespace shrinkpath

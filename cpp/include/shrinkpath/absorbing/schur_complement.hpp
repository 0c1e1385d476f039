#pragma once

#include <algorithm>
#include <vector>

#include "shrinkpath/absorbing/factors.hpp"
#include "shrinkpath/core/context.hpp"
#include "shrinkpath/kernels/cholesky.hpp"

namespace shrinkpath::detail {

/// A value for each of W columns, and such values for each level.
template <int W>
using Lane = Eigen::Array<double, W, 1>;
template <int W>
using LevelTable = Eigen::Array<double, W, Eigen::Dynamic>;

/// The matrix S of the `Absorber`, formed, with a preconditioner.
///
/// Levels with few neighbours are eliminated exactly. Those are the chains and trees along which an
/// iteration would advance by one link a step. What remains is the core, which is well connected.
/// It is preconditioned by its diagonal or, once that is asked for, by its factor.
class SchurComplement {
  public:
    /// `totals` are the levels' sums of d. It gives up at `most_entries`, and is then `empty`.
    SchurComplement(const Factors& factors, const double* d, const Vector& totals,
                    Index most_entries, Context& context)
        : sums_(Vector::Zero(totals.size())), is_summed_(totals.size(), false) {
        if (!form(factors, d, most_entries, context)) rows_ = {};
        if (!empty()) eliminate_sparse_levels(totals, context);
    }

    bool empty() const { return rows_.empty(); }
    Index n_entries() const { return n_entries_; }
    /// 0 once it is factored.
    Index core_size() const { return is_factored_ ? 0 : count_of(core_); }

    template <int W>
    void times(const LevelTable<W>& v, LevelTable<W>& out) const {
        for (Index j = 0; j < v.cols(); ++j) {
            Lane<W> sum = Lane<W>::Zero();
            for (const Entry& entry : rows_[j]) sum += entry.value * v.col(entry.level);
            out.col(j) = sum;
        }
    }

    void factor_core(Context& context) {
        const Index size = count_of(core_);
        Matrix dense = Matrix::Zero(size, size);
        for (Index c = 0; c < size; ++c) {
            for (const Entry& entry : reduced_[core_[c]]) {
                const Index at = position_in(core_, entry.level);
                if (at < size && core_[at] == entry.level) dense(at, c) += entry.value;
            }
        }
        constexpr double least_core_pivot = 1e-11;
        factor_.factor(dense, Cholesky::IfDependent::ignore, least_core_pivot, &context);
        is_factored_ = true;
    }

    /// Replaces v by an approximate solution of S a = v.
    template <int W>
    void precondition(LevelTable<W>& v) const {
        for (const Index j : eliminated_) {
            const Lane<W> own = v.col(j);
            for (const Entry& entry : reduced_[j]) v.col(entry.level) -= entry.value * own;
        }
        for (Index j = 0; j < v.cols(); ++j) {
            if (!is_factored_ || is_eliminated_[j]) v.col(j) *= inverse_pivots_[j];
        }
        Vector part(core_.size());
        for (Index lane = 0; is_factored_ && lane < W; ++lane) {
            for (Index c = 0; c < part.size(); ++c) part[c] = v(lane, core_[c]);
            factor_.solve(part.data());
            for (Index c = 0; c < part.size(); ++c) v(lane, core_[c]) = part[c];
        }
        for (auto j = eliminated_.rbegin(); j != eliminated_.rend(); ++j) {
            Lane<W> own = v.col(*j);
            for (const Entry& entry : reduced_[*j]) own -= entry.value * v.col(entry.level);
            v.col(*j) = own;
        }
    }

  private:
    struct Entry {
        std::int32_t level;
        double value;
    };
    using Row = std::vector<Entry>;

    /// Eliminating a level adds the square of this many entries at most.
    static constexpr Index most_neighbours = 16;
    /// Of the terms that cancel in a pivot. A smaller one is that of a level which the others
    /// explain, and whose intercept stays 0.
    static constexpr double least_pivot = 1e-14;

    // Entries of one level add up, until they are collected.
    void add(std::int32_t level, double value) {
        if (!std::exchange(is_summed_[level], true)) summed_.push_back(level);
        sums_[level] += value;
    }
    Row collect() {
        Row row;
        row.reserve(summed_.size());
        for (const std::int32_t level : summed_) {
            row.push_back({level, std::exchange(sums_[level], 0)});
            is_summed_[level] = false;
        }
        summed_.clear();
        return row;
    }

    /// S = D' diag(d) D - sum over the strata of c c' / t, where c = D' d and t = sum(d) in each.
    bool form(const Factors& factors, const double* d, Index most_entries, Context& context) {
        const RowRuns strata = factors.strata();
        const Index width = factors.n_crossed();
        std::vector<Row> of_strata(strata.count), strata_of(sums_.size());
        std::vector<Codes> rows_of(sums_.size());
        for (Index k = 0; k < strata.count; ++k) {
            double total = 0;
            for (Index i = strata[k].begin; i < strata[k].end; ++i) {
                const double weight = d ? d[i] : 1;
                total += weight;
                for (Index f = 0; weight > 0 && f < width; ++f) add(factors.levels[f][i], weight);
            }
            Row own = collect();
            // A stratum that stays in one level of each factor adds nothing.
            if (count_of(own) <= width || !(total > tiny)) continue;
            for (const Entry& entry : own)
                strata_of[entry.level].push_back({std::int32_t(k), entry.value / total});
            for (Index i = strata[k].begin; i < strata[k].end; ++i) {
                for (Index f = 0; f < width; ++f)
                    rows_of[factors.levels[f][i]].push_back(std::int32_t(i));
            }
            of_strata[k] = std::move(own);
        }
        for (Index j = 0; j < sums_.size() && n_entries_ <= most_entries; ++j) {
            if (j % levels_per_checkpoint == 0) context.checkpoint();
            for (const std::int32_t i : rows_of[j]) {
                for (Index f = 0; f < width; ++f) add(factors.levels[f][i], d ? d[i] : 1);
            }
            for (const auto& [k, share] : strata_of[j]) {
                for (const Entry& entry : of_strata[k]) add(entry.level, -share * entry.value);
            }
            n_entries_ += count_of(rows_.emplace_back(collect()));
        }
        return n_entries_ <= most_entries;
    }

    /// Sweeps over the levels for as long as that shrinks the core. New entries are only appended,
    /// and merged once a sweep, so that a level with many neighbours is not searched each time.
    void eliminate_sparse_levels(Vector magnitudes, Context& context) {
        reduced_ = rows_;
        inverse_pivots_.setZero(sums_.size());
        is_eliminated_.assign(rows_.size(), false);
        core_ = first_indices(sums_.size());
        constexpr double least_progress = 0.02;
        for (bool is_last = false, may_eliminate = true; !is_last;) {
            is_last = !may_eliminate;
            Indices left;
            for (const Index j : core_) {
                if (j % levels_per_checkpoint == 0) context.checkpoint();
                for (const Entry& entry : reduced_[j]) {
                    if (!is_eliminated_[entry.level]) add(entry.level, entry.value);
                }
                const bool is_explained = !(sums_[j] > least_pivot * magnitudes[j]);
                inverse_pivots_[j] = is_explained ? 0 : 1 / sums_[j];
                reduced_[j] = collect();
                if (is_explained) reduced_[j].clear();
                if (is_explained || (may_eliminate && count_of(reduced_[j]) <= most_neighbours)) {
                    eliminate(j, magnitudes);
                } else {
                    left.push_back(j);
                }
            }
            may_eliminate &= double(left.size()) < (1 - least_progress) * double(core_.size());
            core_ = std::move(left);
        }
    }

    /// Leaves in its row the multipliers of its neighbours.
    void eliminate(Index j, Vector& magnitudes) {
        Row& row = reduced_[j];
        const auto is_own = [&](const Entry& entry) { return entry.level == j; };
        row.erase(std::remove_if(row.begin(), row.end(), is_own), row.end());
        for (const Entry& a : row) {
            const double multiplier = a.value * inverse_pivots_[j];
            magnitudes[a.level] += square(multiplier) * magnitudes[j];
            for (const Entry& b : row)
                reduced_[a.level].push_back({b.level, -multiplier * b.value});
        }
        for (Entry& entry : row) entry.value *= inverse_pivots_[j];
        is_eliminated_[j] = true;
        eliminated_.push_back(j);
    }

    static constexpr Index levels_per_checkpoint = 64;

    /// The rows of S, and what the elimination has made of them.
    std::vector<Row> rows_, reduced_;
    Index n_entries_ = 0;
    Indices eliminated_, core_;
    std::vector<char> is_eliminated_;
    Vector inverse_pivots_;
    Cholesky factor_;
    bool is_factored_ = false;
    // Scratch space.
    Vector sums_;
    std::vector<char> is_summed_;
    Codes summed_;
};

}  // namespace shrinkpath::detail

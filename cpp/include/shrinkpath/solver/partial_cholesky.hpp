#pragma once

#include <Eigen/Jacobi>

#include "shrinkpath/kernels/cholesky.hpp"

namespace shrinkpath::detail {

/// A matrix whose factorisation has stopped part of the way. The eliminated variables have a factor
/// L. The remaining ones have the rows Z below it, and their Schur complement. A variable can
/// change sides at quadratic cost.
class PartialCholesky {
  public:
    /// The callers' names of the variables on each side, in their order there.
    const Indices& eliminated() const { return eliminated_; }
    const Indices& remaining() const { return remaining_; }
    auto complement() const { return complement_.topLeftCorner(n_remaining(), n_remaining()); }

    void clear() {
        factor_.clear();
        eliminated_.clear();
        remaining_.clear();
    }

    /// Adds remaining variables. `entries` has a column for each, whose rows are the eliminated
    /// variables, the remaining ones, and then the new ones.
    void add(const Indices& names, Matrix entries) {
        const Index s = factor_.size(), old = n_remaining(), added = count_of(names);
        reserve(old + added, s);
        remaining_.insert(remaining_.end(), names.begin(), names.end());
        factor_.solve_lower(entries.data(), added, entries.rows());
        below_.block(old, 0, added, s) = entries.topRows(s).transpose();
        entries.topRows(s) *= -1;
        add_combinations(lines_below(), {entries.data(), entries.rows(), 1}, added, &entries(s, 0),
                         entries.rows());
        complement_.block(0, old, old + added, added) = entries.bottomRows(old + added);
        complement_.block(old, 0, added, old) = entries.middleRows(s, old).transpose();
    }

    /// Drops the remaining variable r, whose place the last one takes.
    void drop(Index r) {
        const Index last = n_remaining() - 1;
        below_.row(r).head(factor_.size()) = below_.row(last).head(factor_.size());
        complement_.row(r).head(last + 1) = complement_.row(last).head(last + 1);
        complement_.col(r).head(last) = complement_.col(last).head(last);
        remaining_[r] = remaining_[last];
        remaining_.pop_back();
    }

    /// Makes the remaining variable r, whose pivot must be positive, the last eliminated one.
    void eliminate(Index r) {
        const Index s = factor_.size();
        reserve(n_remaining(), s + 1);
        below_.col(s).head(n_remaining()) = complement().col(r) / std::sqrt(complement_(r, r));
        add_outer_product_of_column(s, -1);
        factor_.append_row(Vector(below_.row(r).head(s + 1)).data());
        eliminated_.push_back(remaining_[r]);
        drop(r);
    }

    /// Makes the eliminated variable e the last remaining one.
    void restore(Index e) {
        const Index s = factor_.size(), r = n_remaining();
        reserve(r + 1, s);
        remaining_.push_back(eliminated_[e]);
        eliminated_.erase(eliminated_.begin() + e);
        below_.row(r).head(s).setZero();
        below_.row(r).head(e + 1) = Eigen::Map<const Eigen::RowVectorXd>(factor_.row_of(e), e + 1);
        complement_.row(r).head(r + 1).setZero();
        complement_.col(r).head(r).setZero();
        const std::vector<Cholesky::Rotation> rotations = factor_.remove(e);
        for (Index j = e; j < s - 1; ++j) {
            below_.topRows(r + 1).applyOnTheRight(
                j, j + 1, Eigen::JacobiRotation<double>(rotations[j].cosine, -rotations[j].sine));
        }
        add_outer_product_of_column(s - 1, 1);
    }

    /// The first half of solving a system: replaces the two sides of its right-hand side, so that
    /// `rest` becomes that of the Schur complement.
    void reduce(Vector& first, Vector& rest) {
        factor_.solve_lower(first.data(), 1, 0);
        const Vector negated = -first;
        add_combinations(lines_below(), {negated.data(), 0, 1}, 1, rest.data(), 0);
    }

    /// The second half: given the solution's `rest`, turns what `reduce` left in `first` into that
    /// of the eliminated variables.
    void substitute(Vector& first, const Vector& rest) {
        const Vector negated = -rest;
        add_dots(lines_below(), negated.data(), 1, 0, {first.data(), 0, 1});
        factor_.solve_upper(first.data());
    }

  private:
    Index n_remaining() const { return count_of(remaining_); }

    Lines lines_below() {
        lines_.resize(factor_.size());
        for (Index j = 0; j < factor_.size(); ++j) lines_[j] = &below_(0, j);
        return {lines_.data(), factor_.size(), n_remaining()};
    }

    void add_outer_product_of_column(Index j, double sign) {
        for (Index r = 0; r < n_remaining(); ++r)
            axpy(sign * below_(r, j), &below_(0, j), &complement_(0, r), n_remaining());
    }

    void reserve(Index remaining, Index eliminated) {
        // A power of two would make a row's entries share cache sets.
        const auto room = [](Index has, Index wanted) {
            return wanted <= has ? has : round_up(wanted + wanted / 2, 16) + 8;
        };
        const Index rows = room(below_.rows(), std::max(remaining, Index(1)));
        below_.conservativeResizeLike(Matrix::Zero(rows, room(below_.cols(), eliminated)));
        complement_.conservativeResizeLike(Matrix::Zero(rows, rows));
    }

    Cholesky factor_;
    Indices eliminated_, remaining_;
    /// Both have room to grow.
    Matrix below_, complement_;
    std::vector<const double*> lines_;
};

}  // namespace shrinkpath::detail

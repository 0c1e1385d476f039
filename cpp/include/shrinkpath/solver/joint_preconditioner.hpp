#pragma once

#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/solver/preconditioner.hpp"

namespace shrinkpath::detail {

/// For a model I (x) G of K outcomes, whose blocks are features in all of them. On f features,
///
///     M = I (x) A - U C U',    A = G + diag(shift),
///
/// where U has a column x_b for each block and C is minus their `outer`. By Woodbury's identity
///
///     M^-1 = N + N U (C^-1 - U' N U)^-1 U' N,    N = I (x) A^-1,
///
/// so it takes two factors of f columns, and not one of f K. They are kept while the support
/// moves, and built again once the further iterations have cost as much. Until then a block that
/// they lack is solved for by itself.
class JointPreconditioner final : public Preconditioner {
  public:
    explicit JointPreconditioner(Index most_features) : most_features_(most_features) {}

    void forget() override { regret_ = infinity; }

    void follow(Subproblem& problem, const Support& support, const Vector& shift,
                Context& context) override {
        const QuadraticShape& shape = problem.model.shape;
        if (places_.empty()) number_columns(problem);
        Index f = 0;
        for (const Index j : support.columns) f += j < count_of(slots_);
        const double size = double(f), width = double(width_);
        iteration_cost_ = size * width * (shape.push_cost + shape.pull_cost + cost_of_entry) +
                          2 * width * double(inverse_.size());
        const double build = size * size * (cost_of_factors * size + width + shape.pull_cost);
        const double if_kept = regret_ + iterations_of_a_stale_solve * iteration_cost_;
        if (if_kept >= build && f <= most_features_) renew(problem, support, shift, context);
        is_first_ = true;

        at_.resize(support.size());
        newcomers_.clear();
        for (Range own; own.end < support.size();) {
            own = support.block_from(own.end);
            bool is_new = false;
            for (Index s = own.begin; s < own.end; ++s) {
                at_[s] = place_of(support.columns[s]);
                is_new |= at_[s] < 0;
            }
            if (is_new) add_newcomer(problem, support, shift, own);
        }
    }

    bool apply(Quadratic&, const Vector& residual, Direction& out, Context&) override {
        if (!std::exchange(is_first_, false)) regret_ += iteration_cost_;
        right_.setZero(inverse_.rows(), width_);
        for (Index s = 0; s < residual.size(); ++s) {
            if (at_[s] >= 0) right_.data()[at_[s]] = residual[s];
        }
        solve();
        out.step.resize(residual.size());
        for (Index s = 0; s < residual.size(); ++s)
            out.step[s] = at_[s] < 0 ? 0 : solved_.data()[at_[s]];
        for (const Newcomer& block : newcomers_) {
            const Index first = block.own.begin, size = block.own.size();
            const auto r = residual.segment(first, size);
            const auto v = scaled_x_.segment(first, size);
            out.step.segment(first, size) +=
                r.cwiseProduct(inverse_diagonal_.segment(first, size)) + block.gain * v.dot(r) * v;
        }
        return false;
    }

  private:
    /// In multiplications: the two factors and the inverse over f^3, and an iteration's other work
    /// for each coefficient.
    static constexpr double cost_of_factors = 1.5, cost_of_entry = 60;

    /// A group's curvature moves quickly with its norm, so old factors also give worse steps. Small
    /// ones are therefore built for every solve.
    static constexpr double iterations_of_a_stale_solve = 16;

    struct Place {
        std::int32_t feature, outcome;
    };

    /// With the diagonal D, its inverse is D^-1 + gain v v' for v = D^-1 x (Sherman and Morrison).
    struct Newcomer {
        Range own;
        double gain;
    };

    void number_columns(const Subproblem& problem) {
        width_ = problem.model.shape.n_copies;
        const Index size = problem.penalty.blocks().factor.size() / width_;
        slots_.assign(size, -1);
        for (Index j = 0; j < size * width_; ++j)
            places_.push_back({std::int32_t(j % size), std::int32_t(j / size)});
    }

    /// In a matrix of the factors' features by outcomes, or -1.
    Index place_of(Index column) const {
        const Index slot = slots_[places_[column].feature];
        return slot < 0 ? -1 : slot + inverse_.rows() * places_[column].outcome;
    }

    void add_newcomer(const Subproblem& problem, const Support& support, const Vector& shift,
                      Range own) {
        for (Vector* values : {&inverse_diagonal_, &scaled_x_}) {
            if (values->size() < support.size()) values->resize(support.size());
        }
        const double c = -support.convex_outer(problem, own.begin);
        double kept = 1;
        for (Index s = own.begin; s < own.end; ++s) {
            const double x = problem.x[support.at[s]];
            inverse_diagonal_[s] = at_[s] < 0 ? 1 / (support.curvature[s] + shift[s] + tiny) : 0;
            scaled_x_[s] = x * inverse_diagonal_[s];
            kept -= c * x * scaled_x_[s];
        }
        newcomers_.push_back({own, c / std::max(kept, Cholesky::least_pivot)});
    }

    void renew(Subproblem& problem, const Support& support, const Vector& shift, Context& context) {
        regret_ = 0;
        std::fill(slots_.begin(), slots_.end(), -1);
        Indices features;
        for (const Index j : support.columns) {
            const Index feature = places_[j].feature;
            if (slots_[feature] >= 0) continue;
            slots_[feature] = count_of(features);
            features.push_back(feature);
        }
        const Index f = count_of(features);
        context.note("features in a joint factor", f);
        // Each x_b is multiplied by the root of its C, which so becomes the identity.
        Vector shifts = Vector::Zero(f);
        directions_.setZero(f, width_);
        block_of_.assign(f, -1);
        Index n_blocks = 0;
        for (Range own; own.end < support.size();) {
            own = support.block_from(own.end);
            const double root = std::sqrt(std::max(-support.convex_outer(problem, own.begin), 0.0));
            for (Index s = own.begin; s < own.end; ++s) {
                const Place place = places_[support.columns[s]];
                const Index slot = slots_[place.feature];
                shifts[slot] = std::max(shifts[slot], shift[s]);
                directions_(slot, place.outcome) = root * problem.x[support.at[s]];
                if (root > 0) block_of_[slot] = n_blocks;
            }
            n_blocks += root > 0;
        }
        Matrix a = problem.model.gram(features, features);
        a.diagonal() += shifts;
        factor_.factor(a, Cholesky::IfDependent::restrain, Cholesky::least_pivot, &context);
        inverse_ = factor_.inverse_part(first_indices(f));

        a.setZero();
        add_product(directions_, {directions_.data(), 1, f}, a);
        Matrix capacitance = Matrix::Identity(n_blocks, n_blocks);
        for (Index j = 0; j < f; ++j) {
            for (Index i = 0; block_of_[j] >= 0 && i < f; ++i) {
                if (block_of_[i] >= 0)
                    capacitance(block_of_[i], block_of_[j]) -= inverse_(i, j) * a(i, j);
            }
        }
        capacitance.diagonal() = capacitance.diagonal().cwiseMax(Cholesky::least_pivot);
        factor_.factor(capacitance, Cholesky::IfDependent::restrain, Cholesky::least_pivot,
                       &context);
    }

    /// Adds to each column of `out` its `factors` times the columns of `left`.
    void add_product(const Matrix& left, Strided<const double> factors, Matrix& out) {
        lines_.clear();
        for (Index c = 0; c < left.cols(); ++c) lines_.push_back(left.col(c).data());
        add_combinations({lines_.data(), left.cols(), left.rows()}, factors, out.cols(), out.data(),
                         out.rows());
    }

    /// `solved_` = M^-1 `right_`, which it overwrites.
    void solve() {
        const Index f = inverse_.rows();
        solved_.setZero(f, width_);
        if (f == 0) return;
        add_product(inverse_, {right_.data(), f, 1}, solved_);
        if (factor_.size() == 0) return;
        Vector along = Vector::Zero(f), of_blocks = Vector::Zero(factor_.size());
        for (Index k = 0; k < width_; ++k) along += directions_.col(k).cwiseProduct(solved_.col(k));
        for (Index j = 0; j < f; ++j) {
            if (block_of_[j] >= 0) of_blocks[block_of_[j]] += along[j];
        }
        factor_.solve(of_blocks.data());
        for (Index j = 0; j < f; ++j) along[j] = block_of_[j] < 0 ? 0 : of_blocks[block_of_[j]];
        right_ = along.asDiagonal() * directions_;
        add_product(inverse_, {right_.data(), f, 1}, solved_);
    }

    Index most_features_, width_ = 1;
    /// Per column; per feature of X its place in the factors, or -1; and per place its block, or
    /// -1.
    std::vector<Place> places_;
    Indices slots_, block_of_;
    /// A^-1, U as features by outcomes, and the factor of I - U' N U.
    Matrix inverse_, directions_;
    Cholesky factor_;
    double regret_ = 0, iteration_cost_ = 0;
    bool is_first_ = true;

    /// Per coefficient of the support: its `place_of`, and for newcomers D^-1 and v.
    Indices at_;
    Vector inverse_diagonal_, scaled_x_;
    std::vector<Newcomer> newcomers_;
    Matrix right_, solved_;
    std::vector<const double*> lines_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/solver/preconditioner.hpp"

namespace shrinkpath::detail {

/// For many classes of few features. Each class is then nearly free of any one other, so a small
/// factor of its own block B_k of M does most of the work. What the blocks miss is that moving a
/// feature's coefficients in all classes together changes almost nothing. With those moves as the
/// columns of Z, this is the two-level additive Schwarz method (Toselli and Widlund, 2005):
///
///     M^-1 ~ diag(B_k^-1) + Z (Z' M Z)^-1 Z'.
///
/// A block is built again when its support changes, and all is once the further iterations have
/// cost as much.
class ClassPreconditioner final : public Preconditioner {
  public:
    /// With fewer classes or a smaller support, a factor of the whole is quick to build.
    static bool suits(const Subproblem& problem, const Support& support) {
        constexpr Index least_classes = 50, least_support = 500;
        return problem.model.shape.n_classes >= std::max(least_classes, width_of(problem)) &&
               support.size() >= least_support;
    }

    void forget() override { blocks_.clear(); }

    void follow(Subproblem& problem, const Support& support, const Vector& shift,
                Context& context) override {
        context.note("classes with a factor of their own", problem.model.shape.n_classes);
        const Index width = width_of(problem);
        const bool renews = blocks_.empty() || regret_ >= products_per_feature * double(width);
        blocks_.resize(problem.model.shape.n_classes);
        for (Block& block : blocks_) block.places.clear();
        features_.resize(support.size());
        for (Index s = 0; s < support.size(); ++s) {
            blocks_[support.columns[s] / width].places.push_back(s);
            features_[s] = support.columns[s] % width;
        }
        for (Block& block : blocks_) {
            Indices columns = block.places;
            for (Index& s : columns) s = support.columns[s];
            if (columns.empty() || (!renews && columns == block.columns)) continue;
            context.checkpoint();
            Matrix part = problem.model.gram(columns, columns);
            part.diagonal() += gather(shift, block.places);
            block.factor.factor(part, Cholesky::IfDependent::restrain);
            block.columns = std::move(columns);
        }
        if (renews) factor_moves(problem, support, shift, context);
        regret_ = renews ? 0 : regret_;
        n_applications_ = 0;
    }

    bool apply(Quadratic&, const Vector& residual, Direction& out, Context&) override {
        regret_ += ++n_applications_ > iterations_if_fresh;
        Vector moves = totals_of(residual, together_.size());
        together_.solve(moves.data());
        out.step = gather(moves, features_);
        for (const Block& block : blocks_) {
            if (block.places.empty()) continue;
            gather(residual, block.places, own_);
            block.factor.solve(own_.data());
            for (Index c = 0; c < own_.size(); ++c) out.step[block.places[c]] += own_[c];
        }
        return false;
    }

  private:
    /// What building all of it costs, and what a solve then takes.
    static constexpr double products_per_feature = 1.5;
    static constexpr Index iterations_if_fresh = 2;
    /// Of one class's curvature. A feature that is in every class has no other.
    static constexpr double least_curvature = 0.01;

    /// A class's places in the support, and the columns of its factor.
    struct Block {
        Indices places, columns;
        Cholesky factor;
    };

    /// The columns of a class, with its intercept.
    static Index width_of(const Subproblem& problem) {
        return problem.penalty.blocks().factor.size() / problem.model.shape.n_classes;
    }

    /// Z' `values`.
    Vector totals_of(const Vector& values, Index width) const {
        Vector totals = Vector::Zero(width);
        for (Index s = 0; s < values.size(); ++s) totals[features_[s]] += values[s];
        return totals;
    }

    void factor_moves(Subproblem& problem, const Support& support, const Vector& shift,
                      Context& context) {
        const Index width = width_of(problem);
        const Vector counts = totals_of(Vector::Ones(support.size()), width);
        const Vector curvatures = totals_of(support.curvature, width);
        Matrix coarse = totals_of(shift, width).asDiagonal();
        Vector move(support.size()), image, product;
        for (Index f = 0; f < width; ++f) {
            if (counts[f] == 0) continue;
            context.checkpoint();
            for (Index s = 0; s < move.size(); ++s) move[s] = features_[s] == f;
            problem.model.times(support.columns, move, image, product, context);
            coarse.col(f) += totals_of(product, width);
            coarse(f, f) += least_curvature * curvatures[f] / counts[f];
        }
        together_.factor(coarse, Cholesky::IfDependent::ignore);
    }

    std::vector<Block> blocks_;
    /// Per coefficient of the support.
    Indices features_;
    /// Of Z' M Z.
    Cholesky together_;
    /// The iterations that fresh factors would have saved.
    double regret_ = 0;
    Index n_applications_ = 0;
    Vector own_;
};

}  // namespace shrinkpath::detail

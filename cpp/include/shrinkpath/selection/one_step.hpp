#pragma once

#include <optional>

#include "shrinkpath/inference/error_model.hpp"
#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/selection/working_model.hpp"

namespace shrinkpath::detail {

/// Newton's step H^-1 X' r from the linear predictor of a lasso, on some columns and the intercept.
/// A `target` is a place among those columns.
class OneStep {
  public:
    /// The data of `x`, and the other references, must outlive it.
    OneStep(const SelectionRows& rows, const ErrorModel& errors, const FeatureData& x,
            const Centring& centring, const Indices& columns, const Vector& eta, Context& context)
        : rows_(rows),
          errors_(errors),
          context_(context),
          x_(x),
          centring_{centring.shift, 0, centring.within_strata},
          eta_(eta),
          point_(at_offset(columns)),
          source_(
              clustered_source(rows.view(x, eta), rows.cluster, *rows.family, rows.second_cluster)),
          lent_(*source_->prepare(centring_, plan_, context)) {
        information = source_->information(
            point_, {errors.needs_pearson_sums(), errors.has_copies()}, context);
        factor_information();
    }

    Information information;
    std::optional<double> dispersion;
    /// The residuals' degrees of freedom.
    double df = 0;

    Source& source() const { return *source_; }
    const PackedPoints& point() const { return point_; }
    bool absorbs() const { return rows_.family->traits.absorbs; }
    /// Whether the levels of an absorbed factor can be the units of a sandwich.
    bool has_levels() const { return rows_.summary.strata.absorbed.has_units(); }
    bool has_clusters() const { return rows_.cluster.size() > 0; }
    /// R, with R' R = H^-1, and some of its columns.
    const Matrix& root() const { return root_; }
    Matrix root_of(const Indices& targets) const {
        return root_(first_indices(root_.rows()), targets);
    }

    void find_dispersion(Index n_nonzero) {
        df = errors_.n_free_rows() - double(n_nonzero + rows_.has_intercept);
        require(df > 0 || !rows_.family->traits.has_dispersion,
                "no degrees of freedom are left to estimate the dispersion");
        dispersion = errors_.dispersion(information.pearson_sums, df);
    }

    /// Per column: whether it takes part in a linear dependence.
    std::vector<char> is_aliased;

    Vector change(const Indices& targets) const {
        Request request;
        request.columns = point_.columns;
        request.coef = point_.coef;
        request.intercept = point_.intercept;
        // The lasso has solved for the intercept.
        Vector score = Vector::Zero(root_.cols());
        score.head(score.size() - 1) = -source_->evaluate({&request}, context_)[0].gradient.col(0);
        return gather(dot_columns(root_, combine_columns(root_, score)), targets);
    }

    /// The diagonal of H^-1.
    Vector inverse_information(const Indices& targets) const {
        return gather(Vector(root_.colwise().squaredNorm()), targets);
    }

    /// The variance of y over the model's, as Pearson's statistic has it, or 1 for an outcome whose
    /// mean fixes its variance.
    double pearson_dispersion() const {
        if (!errors_.needs_pearson_sums() || !(df > 0)) return 1;
        return information.pearson_sums.pearson / (errors_.mean_weight() * df);
    }

    /// That of X' r under the model. With sampling weights w it is the sum of w^2 var(y) x x'.
    Matrix variance_of_score() const {
        // A y that is no count has no variance of its own in the model.
        const double factor = dispersion.value_or(
            rows_.summary.weighting.has_fraction_in_y ? pearson_dispersion() : 1);
        if (errors_.weight_type() != WeightType::sampling) return factor * information.hessian;
        const GivenRows all = rows_.view();
        const Vector squares = all.weights.cwiseAbs2();
        const auto squared = make_memory_source(
            {x_, all.response, squares, eta_, all.strata, {}, all.absorb}, *rows_.family);
        squared->prepare(centring_, plan_, context_);
        return factor * squared->information(point_, {}, context_).hessian;
    }

    /// Twice the log-likelihood that a target loses when it is 0, against the better of its `start`
    /// and its `estimate`. The other coefficients follow it along its column of H^-1, which is
    /// their profile to first order.
    double likelihood_ratio(Index target, double start, double estimate) const {
        const Index k = count_of(point_.columns);
        const Vector trace =
            dot_columns(root_, root_.col(target)) / root_.col(target).squaredNorm();
        const Eigen::Vector3d moves(-start, 0, estimate - start);
        Eigen::Vector3d losses = Eigen::Vector3d::Zero();
        Vector eta, residual;
        Scratch scratch;
        const auto add_losses = [&](Piece piece, Index, const double* direction) {
            const Index first = piece.rows.begin, n = piece.rows.size();
            const double* weights = lent_.weights ? lent_.weights + first : nullptr;
            residual.resize(n);
            for (Index m = 0; m < moves.size(); ++m) {
                eta = eta_.segment(first, n) + moves[m] * Eigen::Map<const Vector>(direction, n);
                const BlockPoint at{eta.data(), weights, false, residual.data(), nullptr};
                losses[m] += lent_.response->evaluate(piece, at, scratch).loss;
            }
        };
        const Design& design = *lent_.design;
        for_each_predictor(design, lent_.response->pieces(design.rows(), design.block_rows()),
                           nullptr, {point_.columns, trace.head(k), trace.tail(1)}, context_,
                           add_losses);
        return std::max(2 * (losses[0] - std::min(losses[1], losses[2])), 0.0);
    }

  private:
    /// Finds R with R' R = H^-1, without the columns that the earlier ones explain.
    void factor_information() {
        constexpr double least_new_share = 1e-9, least_part = 1e-6;
        const Matrix& hessian = information.hessian;
        const Index k = count_of(point_.columns);
        Indices order(rows_.has_intercept, k), kept;
        for (Index c = 0; c < k; ++c) order.push_back(c);
        Cholesky factor;
        factor.factor(hessian(order, order), Cholesky::IfDependent::ignore, least_new_share,
                      &context_);
        const Vector sizes = gather(Vector(hessian.diagonal().cwiseSqrt()), order);
        is_aliased.assign(k + 1, false);
        for (Index c = 0; c < count_of(order); ++c) {
            if (!factor.ignores(c)) {
                kept.push_back(c);
                continue;
            }
            context_.checkpoint();
            Vector parts = gather(hessian.col(order[c]), order);
            factor.solve(parts.data());
            for (Index b = 0; b < parts.size(); ++b)
                is_aliased[order[b]] |=
                    b == c || std::abs(parts[b]) * sizes[b] > least_part * sizes[c];
        }
        const Matrix inverse = factor.inverse_root(context_);
        root_ = Matrix::Zero(count_of(kept), k + 1);
        root_(first_indices(count_of(kept)), order) = inverse(kept, first_indices(count_of(order)));
    }

    const SelectionRows& rows_;
    const ErrorModel& errors_;
    Context& context_;
    const Plan plan_;
    const FeatureData x_;
    const Centring centring_;
    const Vector& eta_;
    PackedPoints point_;
    std::unique_ptr<MemorySource> source_;
    const Observations& lent_;
    Matrix root_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/loss/loss.hpp"
#include "shrinkpath/loss/row_pass.hpp"
#include "shrinkpath/solver/gram_quadratic.hpp"
#include "shrinkpath/solver/sparse_quadratic.hpp"

namespace shrinkpath::detail {

/// A loss that is a sum over rows. Without `rows` they are elsewhere, and whoever has them
/// answers the requests.
class RowLoss final : public Loss {
  public:
    RowLoss(TrainingSet training, std::shared_ptr<const Rows> rows)
        : Loss(std::move(training)), rows_(std::move(rows)) {}

    Evaluator evaluator() const override {
        return
            [pass = std::make_shared<RowPass>(*rows_)](const Request& request, Context& context) {
                return pass->run(request, context);
            };
    }

    const Rows* wide_rows() const override {
        return rows_ && rows_->design->is_wide() ? rows_.get() : nullptr;
    }

    bool prefers_rows(Index columns) const override {
        if (!rows_) return false;
        const Design& design = *rows_->design;
        // A sparse matrix is only worth filling if a pass over it costs less than one over X.
        const double size = std::max(400.0, (design.is_sparse() ? 4 : 0.5) * design.column_size());
        return set().is_exact() || (design.is_wide() && design.rows() <= 2000) ||
               double(columns) > std::min(size, 3000.0);
    }

    /// The constants were measured. A new model saves only some of the slow steps that are counted
    /// against the old one, so its cost is overstated to match.
    double model_cost(Index columns, Index support) const override {
        if (prefers_rows(columns)) return 3 + double(support) / 20;
        const double density =
            rows_ ? rows_->design->column_size() / double(rows_->design->rows()) : 1;
        const double k = double(columns) * density, p = double(set().cols()) * density;
        const double model = k * k / 2 + 10 * k + 20;
        // Beyond memory the reading, and not the arithmetic, is most of a point's cost.
        if (!rows_) return model / (8 * p + 100);
        const double point = set().pace > 0 ? 3 * p + 60 : 6 * std::min(p, 3 * k) + 100;
        // Sparse rows must be transposed, and their products are scattered.
        return (rows_->design->is_sparse() ? 25 : 5) * model / point;
    }

    std::unique_ptr<Quadratic> quadratic(const Request& request, Evaluation& evaluation,
                                         const Vector& scale) const override {
        const Vector weighted_scale = scale / std::sqrt(set().weight);
        if (request.curvature_by_rows) {
            WeightedRows rows{rows_->design, std::move(evaluation.row_weights),
                              rows_->response->strata(), set().center, weighted_scale};
            if (rows_->design->is_sparse())
                return std::make_unique<SparseRowQuadratic>(std::move(rows));
            return std::make_unique<DenseRowQuadratic>(std::move(rows));
        }
        Indices columns = request.curvature_columns;
        const Index k = count_of(columns);
        Matrix gram = evaluation.gram.topLeftCorner(k + 1, k + 1);
        const Vector center = gather(set().center, columns), totals = gram.row(k).head(k);
        const Vector about_center = totals - gram(k, k) * center;
        for (Index j = 0; j < k; ++j) {
            gram.col(j).segment(j, k - j) -=
                center[j] * about_center.tail(k - j) + totals[j] * center.tail(k - j);
            gram(j, j) = std::max(gram(j, j), 0.0);
        }
        gram.row(k).head(k) = about_center;
        mirror_lower(gram);
        columns.push_back(set().cols());
        return std::make_unique<GramQuadratic>(std::make_shared<const Matrix>(std::move(gram)),
                                               columns, weighted_scale);
    }

  private:
    std::shared_ptr<const Rows> rows_;
};

/// What to take off each column so that products with it lose no digits. It is 0 wherever the
/// mean is modest, so that most data is multiplied where it lies and sparse data stays sparse.
/// The median over folds keeps one fold's outlier from spoiling the fit that leaves it out.
inline Vector choose_shift(const FoldSums& folds) {
    const Index p = folds[0].size() - 1;
    Vector shift = Vector::Zero(p);
    const MomentSums all = FoldMerger(folds).without(-1);
    std::vector<double> means;
    for (Index j = 0; j < p; ++j) {
        if (all.weight * square(all.origin[j] + all.offset[j]) <= 64 * all.cross(j, 0)) continue;
        means.clear();
        for (const MomentSums& fold : folds) {
            if (fold.weight > 0) means.push_back(fold.origin[j] + fold.offset[j]);
        }
        std::nth_element(means.begin(), means.begin() + means.size() / 2, means.end());
        shift[j] = means[means.size() / 2];
    }
    return shift;
}

/// The training set of a gaussian or binomial loss on rows from which `shift` is taken.
inline TrainingSet describe_shifted_rows(const MomentSums& sums, Family family, Index fold,
                                         bool intercept, const Vector& shift) {
    TrainingSet set = describe_rows(sums, family, fold, intercept);
    const Index p = set.cols();
    const double mean = sums.mean()[p];
    require(family != Family::binomial || (mean > 0 && mean < 1), "y is ", mean, " in every row",
            fold < 0 ? "" : join(" outside fold ", fold),
            ", and a binomial fit needs both classes");
    set.solves_intercept = intercept;
    if (!intercept) return set;
    set.shift = shift;
    if (family == Family::binomial) set.start_intercept = std::log(mean / (1 - mean));
    set.center = (sums.origin.head(p) - shift) + sums.offset.head(p);
    return set;
}

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/loss/loss.hpp"
#include "shrinkpath/loss/make_loss.hpp"
#include "shrinkpath/matrices/panel.hpp"
#include "shrinkpath/solver/gram_quadratic.hpp"
#include "shrinkpath/solver/row_model.hpp"
#include "shrinkpath/solver/sparse_gram_quadratic.hpp"

namespace shrinkpath::detail {

/// A loss that is a sum over rows. Without `rows` they are elsewhere, and their source answers the
/// requests. `rows` and `plan` must outlive it.
class RowLoss : public Loss {
  public:
    RowLoss(TrainingSet training, const RowSummary& summary, const Centring& centring,
            const Observations* rows, const Plan& plan)
        : Loss(shifted(std::move(training), summary, centring)), rows_(rows), plan_(plan) {}

    /// For a `training` set that is centred already.
    RowLoss(TrainingSet training, const Observations* rows, const Plan& plan)
        : Loss(std::move(training)), rows_(rows), plan_(plan) {}

    Evaluator evaluator() const override {
        return [pass = make_row_pass(*rows_, *set().family, plan_)](const Request& request,
                                                                    Context& context) {
            return std::move(pass({&request}, context)[0]);
        };
    }

    const Observations* lent_rows() const override { return rows_; }

    /// The costs are per row, in multiplications, and were measured. A new model saves only some of
    /// the slow steps that are counted against the old one, so its cost is overstated to match.
    double model_cost(Index columns, Index support) const override {
        constexpr double weighing_cost = 3, support_per_evaluation = 20;
        if (rows_ && rows_->design->is_sparse() && plan_.sparse_gram) {
            // X' W X reads each row once for each of its entries.
            const Design& x = *rows_->design;
            return x.column_size() * double(x.cols()) / double(x.rows());
        }
        // Sparse rows need only their weights.
        if (plan_.models_by_rows(columns) && rows_->design->is_sparse()) return 0;
        if (plan_.models_by_rows(columns))
            return weighing_cost + double(support) / support_per_evaluation;
        const double density =
            rows_ ? rows_->design->column_size() / double(rows_->design->rows()) : 1;
        const double k = double(columns) * density, p = double(set().cols()) * density;
        constexpr double packing_per_entry = 10, packing_per_row = 20;
        const double model = k * k / 2 + packing_per_entry * k + packing_per_row;
        // A point reads each entry, and evaluates the response once a row. Beyond memory the
        // reading is most of it; a shared pass reads for many points at once.
        constexpr double entry_from_source = 8, entry_alone = 6, entry_shared = 3;
        constexpr double response_alone = 100, response_shared = 60;
        if (!rows_) return model / (entry_from_source * p + response_alone);
        // By itself a point reads about three times its working set, counting the full checks.
        const double point = plan_.shares_passes()
                                 ? entry_shared * p + response_shared
                                 : entry_alone * std::min(p, 3 * k) + response_alone;
        // Sparse rows must be transposed, and their products are scattered.
        constexpr double overstatement = 5, sparse_slowness = 5;
        return (rows_->design->is_sparse() ? sparse_slowness : 1) * overstatement * model / point;
    }

    std::unique_ptr<Quadratic> quadratic(const Request& request, Evaluation& evaluation,
                                         const Vector& scale, Context&) const override {
        const Vector weighted_scale = scale / std::sqrt(set().weight);
        const SharedGram& sparse = evaluation.sparse_gram;
        if (sparse && plan_.models_by_rows(set().cols()))
            return std::make_unique<SparseGramQuadratic>(sparse, set().center, weighted_scale);
        if (evaluation.curvature) {
            return make_row_model(
                {rows_->design, std::move(evaluation.curvature), set().center, weighted_scale});
        }
        Indices columns = sparse ? first_indices(set().cols()) : request.curvature_columns;
        const Index k = count_of(columns);
        Matrix gram = sparse ? sparse->dense() : evaluation.gram.topLeftCorner(k + 1, k + 1);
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
    static TrainingSet shifted(TrainingSet set, const RowSummary& summary,
                               const Centring& centring) {
        if (!set.has_intercept && !set.family->traits.is_relative_to_mean_row) return set;
        const Index p = set.cols();
        set.solves_intercept = set.has_intercept;
        set.start_intercept = set.family->start_intercept(summary);
        set.shift = centring.shift;
        set.response_shift = centring.response_shift;
        set.center = (summary.sums.origin.head(p) - centring.shift) + summary.sums.offset.head(p);
        return set;
    }

    const Observations* rows_;
    const Plan& plan_;
};

}  // namespace shrinkpath::detail

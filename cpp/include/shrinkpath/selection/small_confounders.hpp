#pragma once

#include <optional>

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/selection/mixed_model.hpp"
#include "shrinkpath/selection/selection_lasso.hpp"

namespace shrinkpath::detail {

/// The mixed model's time is cubic in the smaller of the numbers of rows and columns.
constexpr double most_for_mixed_model = 5000;

/// The exposure's features.
struct ExposureParts {
    Indices columns;
    /// The lasso's b.
    Vector coef;
};

/// The effects of exposures where every column may be a confounder that is too small to be found.
/// The columns that stand out for an exposure or for y get fixed effects, and all others random
/// ones. One `MixedModel` predicts each exposure from them. That prediction carries the
/// confounding, so a second one regresses y on the exposures and their predictions.
///
/// In any family y is the lasso's working response, eta + M^-1 r, in the metric M. The lasso's own
/// W would not do for M, since it depends on each row's outcome and would inflate the effect. So M
/// is the information without any column, scaled to the size of W. On average the working response
/// then keeps nothing of what the lasso fitted by chance.
///
/// An exposure varies no less in a row that says more of y, so its own model has no such metric.
class SmallConfounders {
  public:
    /// `model` is at the lasso's `eta`. Both, and the `rows`, must outlive this. With
    /// `has_copies`, a row of weight v is v rows.
    SmallConfounders(const SelectionRows& rows, const WorkingModel& model, const Vector& eta,
                     bool has_copies, Context& context)
        : rows_(rows),
          model_(model),
          eta_(eta),
          context_(context),
          weights_(rows.ordered().weights.size() > 0 ? Vector(rows.ordered().weights)
                                                     : Vector::Ones(eta.size())),
          copies_(has_copies ? weights_ : Vector(weights_.cwiseSign())),
          fitted_(rows.ordered().offset.size() > 0 ? Vector(eta - rows.ordered().offset) : eta),
          metric_(metric_without_columns(eta)),
          by_copies_(rows, copies_, context),
          in_metric_(rows, metric_, context) {}

    /// The `forced` columns get fixed effects. There is no result if they use up the rows' `df`.
    std::optional<MixedModel::Regression> fit(const ExposureParts& exposure, const Indices& forced,
                                              const Indices& candidates, double df) const {
        const Index n = fitted_.size(), m = exposure.coef.size();
        require_memory(3 * square(double(std::min(n, count_of(candidates)))),
                       "the mixed model of all columns", "exclude some of them");
        const double size_of_metric = relative_information(candidates);
        Vector working = working_response(size_of_metric);
        Matrix exposures(n, m);
        for (Index e = 0; e < m; ++e) {
            const Vector own = dense_column(model_.design(), exposure.columns[e]);
            working -= exposure.coef[e] * own;
            exposures.col(e) = by_copies_.weigh(own);
        }

        ForwardSelection of_exposures = begin(by_copies_, candidates, exposures, forced),
                         of_y = begin(in_metric_, candidates, in_metric_.weigh(working), forced);
        of_y.take_columns(of_exposures.take_significant(df));
        of_exposures.take_columns(of_y.take_significant(df - double(m)));
        df -= double(of_y.basis.cols());
        if (df <= 2 * double(m) || of_y.norms_left().isZero(0)) return {};

        const Vector sd = gather(rows_.set.sd, candidates);
        std::optional<MixedModel> mixed(std::in_place, of_exposures, sd, df, context_);
        const auto for_y = [&](const Vector& v) {
            return of_y.residual_of(in_metric_.reweigh(by_copies_, v));
        };
        Matrix vectors(n, 2 * m + 1);
        for (Index e = 0; e < m; ++e) {
            vectors.col(e) = for_y(of_exposures.residuals.col(e));
            vectors.col(m + e) = for_y(mixed->prediction(of_exposures.residuals.col(e)));
        }
        // The prior of a prediction's coefficient is in units of the average row.
        vectors.middleCols(m, m) *= std::sqrt(copies_.sum() / metric_.sum());
        vectors.col(2 * m) = of_y.residuals;
        if (metric_ != copies_) mixed.emplace(of_y, sd, df, context_);
        MixedModel::Regression found = mixed->regression(vectors);

        // The rows that inform an exposure may have more of W than others do, or less. Its step and
        // its variance are then too large by the factor D' W D / D' M D. D is what the fixed
        // columns leave of it. The one step's D would not do: it is a close fit in W, so its factor
        // is low.
        const Vector information = information_of(vectors.leftCols(m));
        for (Index e = 0; e < m; ++e) {
            const double factor = information[e] / (size_of_metric * vectors.col(e).squaredNorm());
            found.coef[e] = exposure.coef[e] + found.coef[e] / factor;
            found.cov.row(e) /= std::sqrt(factor);
            found.cov.col(e) /= std::sqrt(factor);
        }
        return found;
    }

  private:
    /// Where it is the same for all rows it is their copies, and both mixed models have one K.
    Vector metric_without_columns(const Vector& eta) const {
        constexpr double rounding = 1e-10;
        const double constant = dot(weights_, fitted_) / weights_.sum();
        const Vector d = model_.metric((eta - fitted_).array() + constant);
        return d.isApprox(d.sum() / copies_.sum() * copies_, rounding) ? copies_ : d;
    }

    /// Strata have taken the constant out already.
    bool takes_ones() const { return absorbs_constant(rows_) && !in_metric_.has_strata(); }

    ForwardSelection begin(const WeightedColumns& x, const Indices& candidates, Matrix targets,
                           const Indices& forced) const {
        ForwardSelection selection(x, candidates, std::move(targets));
        if (takes_ones()) selection.take(x.weigh(Vector::Ones(x.rows())));
        selection.take_columns(forced);
        return selection;
    }

    Vector working_response(double size_of_metric) const {
        const Eigen::ArrayXd d = size_of_metric * metric_.array();
        return fitted_.array() + (d > tiny).select(model_.scores(context_).array() / d, 0);
    }

    /// The diagonal of an information on some columns and the ones, less what the ones explain.
    Vector centred_diagonal(const Matrix& gram) const {
        const Index k = gram.cols() - 1;
        Vector variances = gram.diagonal().head(k);
        if (takes_ones() && gram(k, k) > 0)
            variances -= gram.col(k).head(k).cwiseAbs2() / gram(k, k);
        return variances;
    }

    /// That of D' W D, for columns that are weighted in the metric.
    Vector information_of(Matrix columns) const {
        for (auto column : columns.colwise()) column = in_metric_.unweigh(column);
        const GivenRows all = rows_.view();
        const Features x(columns);
        const Plan plan;
        const auto source = make_memory_source(
            {x.detail_data(), all.response, all.weights, eta_, all.strata}, *rows_.family);
        source->prepare({}, plan, context_);
        return centred_diagonal(
            source->information(at_offset(first_indices(columns.cols())), {}, context_).hessian);
    }

    /// The mean information of a standardised column at the lasso, over that in the metric.
    double relative_information(const Indices& columns) const {
        constexpr Index sample_size = 256;  // the mean of so many is within a few percent
        const Index k = std::min(sample_size, count_of(columns));
        Indices sample;
        for (Index c = 0; c < k; ++c) sample.push_back(columns[c * count_of(columns) / k]);
        const Vector scale = gather(rows_.set.sd, sample).cwiseAbs2().cwiseInverse();
        const auto trace = [&](const Matrix& gram) { return dot(centred_diagonal(gram), scale); };
        return trace(model_.information(sample, context_)) / trace(in_metric_.gram(sample));
    }

    const SelectionRows& rows_;
    const WorkingModel& model_;
    const Vector& eta_;
    Context& context_;
    /// Per row: its weight, the rows that it stands for, and its linear predictor less the offset.
    const Vector weights_, copies_, fitted_;
    /// The d of M, before it is scaled.
    const Vector metric_;
    const WeightedColumns by_copies_, in_metric_;
};

}  // namespace shrinkpath::detail

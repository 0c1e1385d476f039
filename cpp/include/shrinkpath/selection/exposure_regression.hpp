#pragma once

#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/selection/selection_lasso.hpp"
#include "shrinkpath/selection/working_model.hpp"

namespace shrinkpath::detail {

/// Step 2 of `effect`: regressions of the exposures on other columns, in the metric W that the
/// information X' W X has at the linear predictor `eta`.
///
/// In risk sets W depends on the outcomes, and a close fit in it would inflate the effect. So
/// there, unless the columns are few, the metric is the rows' own weights, within strata. The step
/// that follows still has the exact W, and adjusts for the fitted values.
class ExposureRegression {
  public:
    /// `rows` and `model`, which is at `eta`, must outlive it.
    ExposureRegression(const SelectionRows& rows, const WorkingModel& model, const Vector& eta)
        : rows_(rows), model_(model), metric_(model.metric(eta)) {}

    /// Once `split` has run: each exposure's variance in the metric.
    Vector variances;

    /// The columns that the lasso of column j keeps. `penalty_factor` must exclude the exposures.
    Indices select(Index j, const Vector& penalty_factor, SelectionLasso& lasso) const {
        if (!lasso.has_candidates()) return {};
        const Vector values = dense_column(model_.design(), j) / rows_.set.sd[j];
        const GivenRows all = rows_.view();
        const Vector none, d = metric_ / metric_.mean();
        if (!rows_.family->traits.couples_rows) {
            const auto family = rows_.family->traits.absorbs ? make_family(absorbing_family({}))
                                                             : make_least_squares();
            return lasso
                .fit({all.x, values, d, none, all.strata, {}, all.absorb}, family, penalty_factor)
                .support;
        }
        // The strata keep their own weights, by which the columns are standardised.
        Matrix response(d.size(), 2);
        response.col(0) = values;
        response.col(1) =
            all.weights.size() > 0 ? Vector(d.cwiseQuotient(all.weights) * all.weights.mean()) : d;
        return lasso
            .fit({all.x, response, all.weights, none, all.strata}, make_least_squares(true),
                 penalty_factor)
            .support;
    }

    /// Each `exposure`'s least-squares fit on the sorted `others`, as columns:
    /// first the residuals D, and then the fitted values.
    Matrix split(const Indices& exposure, const Indices& others, Context& context) {
        const Indices columns = merged(sorted_unique(exposure), others);
        const Index k = count_of(columns), m = count_of(exposure);
        const Matrix information = cross_products(columns, context);
        Indices places(rows_.has_intercept, k);
        for (const Index j : others) places.push_back(position_in(columns, j));
        Cholesky factor;
        factor.factor(information(places, places), Cholesky::IfDependent::ignore,
                      Cholesky::least_pivot, &context);
        Matrix weights = Matrix::Zero(k + 1, 2 * m);
        variances.resize(m);
        for (Index e = 0; e < m; ++e) {
            const Index own = position_in(columns, exposure[e]);
            Vector fitted = gather(information.col(own), places);
            factor.solve(fitted.data());
            weights.col(m + e)(places) = fitted;
            weights.col(e) = Vector::Unit(k + 1, own) - weights.col(m + e);
            variances[e] =
                information(own, own) -
                (rows_.has_intercept ? square(information(k, own)) / information(k, k) : 0);
        }
        // The intercept has a column of its own later.
        weights.row(k).tail(m).setZero();
        const Design& design = model_.design();
        Matrix found(design.rows(), 2 * m);
        for_each_predictor(design, cut_rows({0, design.rows()}, design.block_rows()), nullptr,
                           {columns, weights.topRows(k), weights.row(k)}, context,
                           [&](Piece piece, Index e, const double* part) {
                               std::copy_n(part, piece.rows.size(), &found(piece.rows.begin, e));
                           });
        return found;
    }

  private:
    /// X' W X on some columns and the ones.
    Matrix cross_products(const Indices& columns, Context& context) const {
        constexpr Index events_per_column = 40;  // the inflation is then under 1%
        if (!rows_.family->traits.is_partial ||
            events_per_column * count_of(columns) <= rows_.counts.n_events)
            return model_.information(columns, context);
        const GivenRows all = rows_.view();
        Matrix response = Matrix::Zero(metric_.size(), 2);
        response.col(1) = metric_;
        const Labels strata = all.response.col(stratum_column).cast<std::int64_t>();
        const Vector none;
        const SharedFamily family = make_least_squares(true);
        const Plan plan;
        const auto within = make_memory_source({all.x, response, none, none, strata}, *family);
        within->prepare({rows_.centring.shift, 0, {}}, plan, context);
        return within->information(at_offset(columns), {}, context).hessian;
    }

    const SelectionRows& rows_;
    const WorkingModel& model_;
    Vector metric_;
};

}  // namespace shrinkpath::detail

#pragma once

#include <algorithm>
#include <memory>

#include "shrinkpath/families/absorbing.hpp"
#include "shrinkpath/information/influence_pass.hpp"
#include "shrinkpath/information/information_pass.hpp"

namespace shrinkpath::detail {

/// The quadratic model of a loss about a linear predictor of 0, from its weighted scores and its
/// information d.
class WorkingResponse final : public Response {
  public:
    /// Both vectors must outlive it.
    WorkingResponse(const Vector& scores, const Vector& d, RowRuns runs)
        : scores_(scores), d_(d), runs_(runs) {}

    PointSums evaluate(Piece piece, BlockPoint point, Scratch&) const override {
        PointSums sums;
        for (Index at = 0, i = piece.rows.begin; i < piece.rows.end; ++at, ++i) {
            point.residual[at] = d_[i] * point.eta[at] - scores_[i];
            sums.loss += point.eta[at] * (point.residual[at] - scores_[i]) / 2;
        }
        return sums;
    }

    void write_information(Piece piece, const double*, const double*, double* d) const override {
        std::copy_n(d_.data() + piece.rows.begin, piece.rows.size(), d);
    }

    double residual_shrinkage(Piece, const TableRef&, const double*) const override { return 0; }
    RowRuns strata() const override { return runs_; }

  private:
    const Vector &scores_, &d_;
    RowRuns runs_;
};

/// A model with absorbed factors, at one point. There it has the information and the scores of a
/// plain model whose columns are absorbed with the weights d (Frisch, Waugh and Lovell). So the
/// plain passes give its standard errors, and a jackknife never absorbs again.
class AbsorbedPoint {
  public:
    /// With `is_absorbed`, the model is linear and the rows and y are absorbed already. `crossed`
    /// is as for `add_intercepts`. The rows and the factors must outlive it.
    AbsorbedPoint(const AbsorbingFamily& family, const Factors& factors, const Observations& rows,
                  const VectorRef& y, bool is_absorbed, const PackedPoints& point, Vector& crossed,
                  Context& context)
        : family_(family),
          factors_(factors),
          weights_(rows.weights),
          y_(y),
          point_(point),
          design_(rows.design),
          origin_{point.columns, Matrix::Zero(point.coef.rows(), 1), Vector::Zero(1)},
          scores_(y.size()),
          d_(y.size()) {
        Vector eta(y.size());
        const std::vector<Piece> pieces = cut_rows({0, y.size()}, design_->block_rows());
        for_each_predictor(*design_, pieces, rows.offset, point, context,
                           [&](Piece piece, Index, const double* part) {
                               std::copy_n(part, piece.rows.size(), &eta[piece.rows.begin]);
                           });
        if (!is_absorbed) family.add_intercepts(factors, y, weights_, eta, crossed, context);
        const auto plain = family.plain->response({y, {}, weights_ != nullptr});
        Scratch scratch;
        for (const Piece& piece : pieces) {
            const Index first = piece.rows.begin;
            const double* own = weights_ ? weights_ + first : nullptr;
            plain->write_information(piece, &eta[first], own, &d_[first]);
            plain->write_scores(piece, &eta[first], own, &scores_[first], scratch);
        }
        if (is_absorbed) return;
        Absorber absorber(factors, d_.data());
        design_ =
            absorbed_design(*design_, point.columns, absorber, Absorber::error_for_values, context);
        origin_.columns = first_indices(design_->cols());
    }

    bool is_at(const PackedPoints& point) const {
        return point.columns == point_.columns && point.coef == point_.coef;
    }

    Information information(InformationWanted wanted, Context& context) const {
        const Observations rows = working_rows(scores_, {}, weights_);
        const InformationPass pass(rows, origin_, context);
        Information found{pass.hessian()};
        found.hessian.bottomRows(1).setZero();
        found.hessian.rightCols(1).setZero();
        if (!wanted.pearson_sums) return found;
        found.pearson_sums = pass.pearson_sums(wanted, y_, false);
        if (!family_.traits.has_dispersion) allow_for_intercepts(wanted, found.pearson_sums);
        return found;
    }

    /// Its `units` are the strata. `clusters` has a code for each row.
    Influence influence(InfluenceWanted wanted, const CodedLabels& clusters,
                        Context& context) const {
        const bool by_strata = wanted.sandwich == Sandwich::units;
        const Codes* units = by_strata                           ? &factors_.levels.back()
                             : wanted.sandwich == Sandwich::rows ? nullptr
                                                                 : &clusters.codes;
        Vector restored;
        if (wanted.is_jackknife && wanted.tasks.empty())
            restored = restored_scores(units, wanted.has_copies);
        // The copies of a row lie in one stratum.
        wanted.has_copies &= !by_strata;
        const Observations rows =
            working_rows(restored.size() > 0 ? restored : scores_,
                         by_strata ? factors_.strata() : RowRuns(), by_strata ? nullptr : weights_);
        return InfluencePass(rows, origin_, wanted, context).run(clusters);
    }

  private:
    Observations working_rows(const Vector& scores, RowRuns strata, const double* weights) const {
        return {design_, std::make_shared<WorkingResponse>(scores, d_, strata), weights};
    }

    /// Intercepts that several units share have fitted away a part of each residual. Dividing by
    /// the root of the share that is left restores its variance. A Poisson model's units need the
    /// whole share, as a jackknife has it, since a few large counts dominate their levels.
    Vector restored_scores(const Codes* units, bool has_copies) const {
        constexpr double least_share = 1e-8;
        Vector shares =
            factors_.shares_left(d_, has_copies ? weights_ : nullptr, units).cwiseMax(least_share);
        if (family_.traits.is_quadratic || !units) shares = shares.cwiseSqrt();
        return shares = scores_.cwiseQuotient(shares);
    }

    void allow_for_intercepts(InformationWanted wanted, PearsonSums& sums) const {
        const double* copies = wanted.has_copies ? weights_ : nullptr;
        sums.variances -= d_.sum() - d_.dot(factors_.shares_left(d_, copies, nullptr));
        const Vector sizes = factors_.sums(copies, factors_.count());
        const Vector totals = factors_.sums(d_.data(), factors_.count());
        for (Index j = factors_.n_crossed_levels(); j < sizes.size(); ++j)
            sums.variance_of_pearson -= variance_lost_to_total(sizes[j], totals[j]);
    }

    const AbsorbingFamily& family_;
    const Factors& factors_;
    const double* weights_;
    const VectorRef y_;
    const PackedPoints point_;
    std::shared_ptr<const Design> design_;
    /// The point of the working model, on the columns of its design.
    PackedPoints origin_;
    Vector scores_, d_;
};

}  // namespace shrinkpath::detail

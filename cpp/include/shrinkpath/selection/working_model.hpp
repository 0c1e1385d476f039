#pragma once

#include "shrinkpath/families/absorbing.hpp"
#include "shrinkpath/information/rows_at_point.hpp"
#include "shrinkpath/selection/selection_rows.hpp"

namespace shrinkpath::detail {

/// The point on `columns` at which the linear predictor is the offset.
inline PackedPoints at_offset(const Indices& columns) {
    return {columns, Matrix::Zero(count_of(columns), 1), Vector::Zero(1)};
}

/// The likelihood near one linear predictor: the rows' scores r, and the information X' W X.
class WorkingModel {
  public:
    /// `rows` and `eta` must outlive it.
    WorkingModel(const SelectionRows& rows, const Vector& eta, Context& context)
        : family_(*rows.family),
          source_(make_memory_source(rows.view(rows.ordered().x, eta), family_)),
          lent_(*source_->prepare({rows.centring.shift, 0, rows.centring.within_strata}, plan_,
                                  context)) {}

    const Design& design() const { return *lent_.design; }

    Vector scores(Context& context) const {
        struct Scores : RowsAtPoint {
            using RowsAtPoint::residuals;
            using RowsAtPoint::RowsAtPoint;
        };
        return Scores(lent_, at_offset({}), context).residuals();
    }

    /// On some sorted columns and the ones.
    Matrix information(const Indices& columns, Context& context) const {
        return source_->information(at_offset(columns), {}, context).hessian;
    }

    /// With absorbed factors: `eta` and the intercepts that fit best beside it.
    Vector with_intercepts(Vector eta) const {
        Vector crossed;
        Context one_thread;
        as_absorbing(family_).add_intercepts(source_->rows().factors(), source_->rows().y,
                                             lent_.weights, eta, crossed, one_thread);
        return eta;
    }

    /// At any `eta`, the d of W = diag(d) or, within a stratum, diag(d) - d d' / sum(d). For a
    /// stratum with several cases that form is only close. In risk sets W depends on the outcomes,
    /// and a close fit in it would inflate an effect, so there d is the rows' own weights.
    Vector metric(const Vector& eta) const {
        if (family_.traits.absorbs) {
            Vector d = with_intercepts(eta);
            as_absorbing(family_)
                .plain->response({source_->rows().y, {}, true})
                ->write_information({{0, d.size()}, {}}, Vector(d).data(), lent_.weights, d.data());
            return d;
        }
        const Response& response = *lent_.response;
        if (response.risk_sets())
            return lent_.weights ? Vector(source_->rows().weights) : Vector::Ones(eta.size());
        Vector d(eta.size()), residual(eta.size());
        Scratch scratch;
        for (const Piece& piece : response.pieces(d.size(), design().block_rows())) {
            const Index first = piece.rows.begin;
            const double* weights = lent_.weights ? lent_.weights + first : nullptr;
            if (response.has_diagonal_information()) {
                response.write_information(piece, &eta[first], weights, &d[first]);
            } else {
                response.evaluate(piece, {&eta[first], weights, false, &residual[first], &d[first]},
                                  scratch);
            }
        }
        return d;
    }

  private:
    const Plan plan_;
    const ResponseFamily& family_;
    std::unique_ptr<MemorySource> source_;
    const Observations& lent_;
};

/// Column j, with a value for each row.
inline Vector dense_column(const Design& design, Index j) {
    Vector values = Vector::Zero(design.rows());
    const ColumnEntries column = design.column(j, values.data());
    for (Index e = 0; e < column.count; ++e)
        values[column.rows ? column.rows[e] : e] = column.values[e];
    return values;
}

}  // namespace shrinkpath::detail

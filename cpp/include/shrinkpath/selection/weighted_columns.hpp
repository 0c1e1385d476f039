#pragma once

#include "shrinkpath/matrices/outer_sum.hpp"
#include "shrinkpath/matrices/weighted_gram.hpp"
#include "shrinkpath/selection/working_model.hpp"

namespace shrinkpath::detail {

/// R X, where R' R is diag(d) or, within each stratum, diag(d) - d d' / sum(d). Least squares in
/// that metric is plain least squares on R X, which is never formed, so that a sparse X stays so.
/// Lists of columns are sorted. Vectors that R has made are in the order of the strata.
class WeightedColumns {
  public:
    /// `rows` must outlive it.
    WeightedColumns(const SelectionRows& rows, const Vector& d, Context& context)
        : labels_(strata_of(rows)),
          family_(make_least_squares(has_strata())),
          response_(d.replicate(1, 1 + has_strata())),
          source_(make_memory_source({rows.view().x, response_, none_, none_, labels_}, *family_)),
          lent_(*source_->prepare({rows.centring.shift, 0, rows.centring.within_strata}, plan_,
                                  context)),
          design_(*lent_.design),
          pieces_(lent_.response->pieces(d.size(), design_.block_rows())),
          d_(source_->rows().y),
          curvature_(lent_.response->curvature(d_)),
          context_(context) {}

    /// A label per row, or none. One stratum of risk sets counts as none.
    static Labels strata_of(const SelectionRows& rows) {
        if (rows.family->traits.form_of_y != FormOfY::times) return rows.view().strata;
        const Labels labels = rows.view().response.col(stratum_column).cast<std::int64_t>();
        return labels.minCoeff() < labels.maxCoeff() ? labels : Labels();
    }

    bool has_strata() const { return labels_.size() > 0; }
    Index rows() const { return d_.size(); }

    /// R v.
    Vector weigh(const Vector& v) const {
        return root_times(has_strata() ? gather(v, source_->rows().strata.order) : v);
    }

    /// The same for a v that `other` has weighted in its own metric.
    Vector reweigh(const WeightedColumns& other, const Vector& v) const {
        return root_times(other.over_roots(v));
    }

    /// A u with R u = v, in the order of the rows, for a v that R has made.
    Vector unweigh(const Vector& v) const {
        Vector u = over_roots(v);
        if (has_strata()) u(source_->rows().strata.order) = Vector(u);
        return u;
    }

    /// R X coef.
    Vector times(const Indices& columns, const Vector& coef) const {
        Vector sum(rows());
        for_each_predictor(design_, pieces_, nullptr, {columns, coef, Vector::Zero(1)}, context_,
                           [&](Piece piece, Index, const double* part) {
                               std::copy_n(part, piece.rows.size(), &sum[piece.rows.begin]);
                           });
        return root_times(std::move(sum));
    }

    Vector column(Index j) const { return root_times(dense_column(design_, j)); }

    /// (R X)' V, for vectors that R has made.
    Matrix transposed_times(const Indices& columns, const Matrix& v) const {
        Matrix sums = Matrix::Zero(count_of(columns), v.cols());
        const auto block = design_.block(columns);
        for (const Piece& piece : pieces_) {
            context_.checkpoint();
            const Range own = piece.rows;
            const Matrix weighted = d_.segment(own.begin, own.size()).cwiseSqrt().asDiagonal() *
                                    v.middleRows(own.begin, own.size());
            block->load(own);
            block->add_transposed_times(weighted.data(), sums);
        }
        return sums;
    }

    /// [X 1]' R' R [X 1].
    Matrix gram(const Indices& columns) const {
        return weighted_gram(design_, columns, pieces_, lent_.response->strata(), d_.data(),
                             context_);
    }

    /// Its diagonal, on the columns.
    Vector squared_norms(const Indices& columns) const {
        const RowRuns strata = lent_.response->strata();
        Indices stratum(rows(), 0);
        Vector sums = Vector::Zero(strata.count + 1), inverse_totals = sums;
        for (Index k = 0; k < strata.count; ++k) {
            std::fill_n(&stratum[strata[k].begin], strata[k].size(), k);
            inverse_totals[k] = 1 / (d_.segment(strata[k].begin, strata[k].size()).sum() + tiny);
        }
        Vector norms = Vector::Zero(count_of(columns));
        for_each_column(columns, [&](Index c, ColumnEntries x) {
            for (Index e = 0; e < x.count; ++e) {
                const Index i = x.rows ? x.rows[e] : e;
                norms[c] += d_[i] * square(x.values[e]);
                if (has_strata()) sums[stratum[i]] += d_[i] * x.values[e];
            }
            for (Index e = 0; has_strata() && e < x.count; ++e) {
                const Index k = stratum[x.rows ? x.rows[e] : e];
                norms[c] -= square(std::exchange(sums[k], 0)) * inverse_totals[k];
            }
        });
        return norms;
    }

    /// R X S^2 X' R', where S = diag(scale).
    Matrix kernel(const Indices& columns, const Vector& scale) const {
        // A column with more than one entry in so many rows is quicker in the product kernel.
        constexpr Index rows_per_entry = 8;
        const auto is_sparse = [&](ColumnEntries x) {
            return x.rows && rows_per_entry * x.count < rows();
        };
        OuterSum dense(rows());
        for_each_column(columns, [&](Index c, ColumnEntries x) {
            if (is_sparse(x)) return;
            dense.add(x.rows ? dense_column(design_, columns[c]).data() : x.values, scale[c],
                      context_);
        });
        Matrix sum = std::exchange(dense, OuterSum(0)).total(context_);
        for_each_column(design_.is_sparse() ? columns : Indices(), [&](Index c, ColumnEntries x) {
            for (Index e = 0; is_sparse(x) && e < x.count; ++e) {
                const double factor = square(scale[c]) * x.values[e];
                for (Index f = 0; f < x.count; ++f)
                    sum(x.rows[f], x.rows[e]) += factor * x.values[f];
            }
        });
        for (int side = 0; side < 2; ++side) {
            if (side == 1) sum.transposeInPlace();
            context_.checkpoint();
            for (auto column : sum.colwise())
                curvature_->root_times(column.data(), 0, 1, column.data());
        }
        return sum;
    }

  private:
    Vector over_roots(const Vector& v) const {
        return (d_.array() > 0).select(v.array() / d_.array().sqrt(), 0);
    }

    Vector root_times(Vector v) const {
        curvature_->root_times(v.data(), 0, 1, v.data());
        return v;
    }

    template <class Visitor>
    void for_each_column(const Indices& columns, const Visitor& visit) const {
        Vector scratch(rows());
        for (Index c = 0; c < count_of(columns); ++c) {
            context_.checkpoint();
            visit(c, design_.column(columns[c], scratch.data()));
        }
    }

    const Plan plan_;
    const Vector none_;
    const Labels labels_;
    const SharedFamily family_;
    /// It holds d, which the source then puts in order.
    const Matrix response_;
    const std::unique_ptr<MemorySource> source_;
    const Observations& lent_;
    const Design& design_;
    const std::vector<Piece> pieces_;
    const Vector d_;
    const std::unique_ptr<RowCurvature> curvature_;
    Context& context_;
};

}  // namespace shrinkpath::detail

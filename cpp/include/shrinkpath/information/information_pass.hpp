#pragma once

#include "shrinkpath/information/information.hpp"
#include "shrinkpath/information/rows_at_point.hpp"
#include "shrinkpath/moments/weight_facts.hpp"

namespace shrinkpath::detail {

/// The information at one point, the Pearson sums there, and the slope of Firth's term.
class InformationPass : RowsAtPoint {
  public:
    using RowsAtPoint::RowsAtPoint;

    Matrix hessian() const {
        if (const auto whole = response_.curvature_at(eta_.data(), rows_.weights))
            return whole->gram(design_, point_.columns, point_.coef.isZero(0), context_);
        return response_.has_diagonal_information() ? gram(d_) : hessian_by_columns();
    }

    /// A count of variance d adds 2 + 1 / d to the variance of Pearson's statistic, and one of n
    /// trials 6 / n less (McCullagh and Nelder, 1989, sections 4.4.5 and 6.2.5).
    PearsonSums pearson_sums(InformationWanted wanted, const VectorRef& y, bool has_trials) const {
        const Vector residual = residuals();
        PearsonSums sums;
        for (Index i = 0; i < d_.size(); ++i) {
            const double weight = weight_of(i), copies = wanted.has_copies ? weight : 1;
            if (weight == 0) continue;
            if (d_[i] <= wanted.least_information * weight && wanted.least_information > 0) {
                sums.n_perfect += copies;
                continue;
            }
            sums.pearson += residual[i] == 0 ? 0 : residual[i] * (residual[i] / d_[i]);
            sums.variance_of_pearson +=
                copies * (2 + copies / d_[i] - has_trials * 6 * copies / weight);
            sums.squares += square(residual[i]) / copies;
            sums.variances += d_[i];
            const double count = (has_trials ? 1 : y[i]) * weight / copies;
            sums.n_above_one += count > 1.5;
            sums.n_fractions += !is_whole(count, rounding_of_a_rate);
            sums.n_not_binary += y[i] != 0 && y[i] != 1;
        }
        const RowRuns strata = response_.strata();
        for (Index k = 0; k < strata.count; ++k) {
            const auto d = d_.segment(strata[k].begin, strata[k].size()).array();
            const double weight = weight_of(strata[k].begin),
                         copies = wanted.has_copies ? weight : 1;
            const double m = double((d > wanted.least_information * weight).count());
            sums.variance_of_pearson -= copies * variance_lost_to_total(m, d.sum() / copies);
            sums.variances -= d.square().sum() / d.sum();
        }
        return sums;
    }

    /// The gradient of log det(information), given a `root` with root root' = its inverse.
    Vector log_determinant_gradient(const Matrix& root) {
        std::vector<Matrix> parts(free_threads(context_), Matrix::Zero(k_, 1));
        share(small_pieces(root.cols()), double(root.cols()),
              [&](Index s, const std::vector<Piece>& own) {
                  for_each_product(own, root, [&](Piece piece, RowBlock& block, Matrix& z) {
                      double* slopes = &d_[piece.rows.begin];
                      response_.write_trace_slopes(piece, &eta_[piece.rows.begin], weights(piece),
                                                   z, slopes);
                      block.add_transposed_times(slopes, parts[s]);
                  });
              });
        Vector gradient = Vector::Zero(k_ + 1);
        for (const Matrix& part : parts) gradient.head(k_) += part;
        gradient[k_] = sum_of(d_.data(), d_.size());
        return gradient;
    }

  private:
    /// X' C X, where C is the exact information in the linear predictors.
    Matrix hessian_by_columns() const {
        constexpr Index batch = 16;  // columns of C X at a time, which fill the product kernel
        const Indices& columns = point_.columns;
        Matrix hessian = Matrix::Zero(k_ + 1, k_ + 1);
        const double operations = square(double(k_)) * design_.column_size();
        parallel_for(context_, (k_ + batch - 1) / batch, operations, [&](Index b) {
            const Index first = b * batch, size = std::min(batch, k_ - first);
            const Indices some(columns.begin() + first, columns.begin() + first + size);
            const auto narrow = design_.block(some), whole = design_.block(columns);
            const Matrix identity = Matrix::Identity(size, size);
            Matrix values, sums = Matrix::Zero(k_, size);
            for (const Piece& piece : pieces_) {
                context_.checkpoint();
                values.setZero(piece.rows.size(), size);
                narrow->load(piece.rows);
                narrow->add_times(identity, values.data());
                response_.multiply_by_information(piece, &eta_[piece.rows.begin], weights(piece),
                                                  values);
                whole->load(piece.rows);
                whole->add_transposed_times(values.data(), sums);
            }
            hessian.block(0, first, k_, size) = sums;
        });
        return hessian;
    }
};

}  // namespace shrinkpath::detail

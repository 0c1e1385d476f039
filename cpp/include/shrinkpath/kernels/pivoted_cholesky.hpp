#pragma once

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/products.hpp"

namespace shrinkpath::detail {

/// A = L L' for a positive semidefinite A, taking the largest remaining pivot first (Higham, 1990).
/// It ends at the first pivot of `least_pivot` or less, which reveals the rank.
class PivotedCholesky {
  public:
    PivotedCholesky(const Matrix& a, double least_pivot)
        : order_(first_indices(a.rows())), transposed_(Matrix::Zero(a.rows(), a.rows())) {
        Vector left = a.diagonal();
        for (; rank_ < a.rows(); ++rank_) {
            const auto next = order_.begin() + rank_;
            std::iter_swap(next, std::max_element(next, order_.end(), [&](Index i, Index j) {
                               return left[i] < left[j];
                           }));
            const Index pivot = *next;
            if (!(left[pivot] > least_pivot)) break;
            const double root = transposed_(rank_, pivot) = std::sqrt(left[pivot]);
            for (auto i = next + 1; i < order_.end(); ++i) {
                transposed_(rank_, *i) =
                    (a(*i, pivot) - dot(&transposed_(0, *i), &transposed_(0, pivot), rank_)) / root;
                left[*i] -= square(transposed_(rank_, *i));
            }
        }
    }

    /// L, with a column for each pivot.
    Matrix root() const { return transposed_.topRows(rank_).transpose(); }

    /// One x with A x = v, if there is any.
    Vector solve(const Vector& v) const {
        Vector y(rank_);
        for (Index j = 0; j < rank_; ++j)
            y[j] = (v[order_[j]] - dot(&transposed_(0, order_[j]), y.data(), j)) /
                   transposed_(j, order_[j]);
        return solve_transposed(std::move(y));
    }

    /// A basis of the x with A x = 0, each of length 1.
    Matrix null_space() const {
        Matrix basis(transposed_.rows(), transposed_.rows() - rank_);
        for (Index c = 0; c < basis.cols(); ++c) {
            const Index dependent = order_[rank_ + c];
            basis.col(c) = solve_transposed(-transposed_.col(dependent).head(rank_));
            basis(dependent, c) = 1;
            basis.col(c).normalize();
        }
        return basis;
    }

  private:
    Vector solve_transposed(Vector y) const {
        Vector x = Vector::Zero(transposed_.rows());
        for (Index j = rank_ - 1; j >= 0; --j) {
            x[order_[j]] = y[j] / transposed_(j, order_[j]);
            axpy(-x[order_[j]], &transposed_(0, order_[j]), y.data(), j);
        }
        return x;
    }

    Indices order_;
    /// Column i is row i of L.
    Matrix transposed_;
    Index rank_ = 0;
};
}  // namespace shrinkpath::detail

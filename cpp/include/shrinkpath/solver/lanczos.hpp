#pragma once

#include <Eigen/Eigenvalues>

#include "shrinkpath/data/folds.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// A close upper estimate of the largest eigenvalue of S H S on `columns`, where S = diag(scale),
/// by Lanczos' method.
inline double largest_eigenvalue(Quadratic& model, const Indices& columns, const Vector& scale) {
    const Index size = count_of(columns), most = std::min(size, Index(60));
    Vector current(size), previous = Vector::Zero(size), image, diagonal(most), beside(most);
    for (Index i = 0; i < size; ++i) current[i] = double(scramble(i) >> 11) / 9e15 + 0.1;
    current /= std::sqrt(dot(current, current));
    Eigen::SelfAdjointEigenSolver<Matrix> tridiagonal;
    for (Index step = 0;; ++step) {
        Vector next;
        model.times(columns, scale.cwiseProduct(current), image, next);
        next.array() *= scale.array();
        diagonal[step] = dot(next, current);
        next -= diagonal[step] * current + (step > 0 ? beside[step - 1] : 0) * previous;
        beside[step] = std::sqrt(dot(next, next));
        const bool last = step + 1 == most || beside[step] <= 1e-12 * diagonal[0];
        if (last || step % 8 == 7) {
            // Eigen's test of convergence assumes entries of about 1.
            const double unit = std::max(diagonal.head(step + 1).maxCoeff(), 1e-300);
            tridiagonal.computeFromTridiagonal(diagonal.head(step + 1) / unit,
                                               beside.head(step) / unit);
            const double largest = unit * tridiagonal.eigenvalues()[step];
            const double error = beside[step] * std::abs(tridiagonal.eigenvectors()(step, step));
            if (last || error <= 1e-3 * largest) return largest + error;
        }
        previous = current;
        current = next / beside[step];
    }
}

}  // namespace shrinkpath::detail

#pragma once

#include <Eigen/Eigenvalues>

#include "shrinkpath/folds/folds.hpp"
#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// A close upper estimate of the largest eigenvalue of S H S on `columns`, where S = diag(scale),
/// by Lanczos' method.
inline double largest_eigenvalue(Quadratic& model, const Indices& columns, const Vector& scale,
                                 Context& context) {
    // Three digits make a good step length, and come within a few dozen steps.
    constexpr Index most_steps = 60, steps_between_checks = 8;
    constexpr double precision = 1e-3, exhausted = 1e-12;
    const Index size = count_of(columns), most = std::min(size, most_steps);
    Vector current(size), previous = Vector::Zero(size), image, diagonal(most), beside(most);
    // A fixed start, between 0.1 and 1.1, that no structure of H is orthogonal to.
    for (Index i = 0; i < size; ++i) current[i] = std::ldexp(double(scramble(i)), -64) + 0.1;
    current /= std::sqrt(dot(current, current));
    Eigen::SelfAdjointEigenSolver<Matrix> tridiagonal;
    for (Index step = 0;; ++step) {
        Vector next;
        model.times(columns, scale.cwiseProduct(current), image, next, context);
        next.array() *= scale.array();
        diagonal[step] = dot(next, current);
        next -= diagonal[step] * current + (step > 0 ? beside[step - 1] : 0) * previous;
        beside[step] = std::sqrt(dot(next, next));
        const bool last = step + 1 == most || beside[step] <= exhausted * diagonal[0];
        if (last || (step + 1) % steps_between_checks == 0) {
            // Eigen's test of convergence assumes entries of about 1.
            const double unit = std::max(diagonal.head(step + 1).maxCoeff(), tiny);
            tridiagonal.computeFromTridiagonal(diagonal.head(step + 1) / unit,
                                               beside.head(step) / unit);
            const double largest = unit * tridiagonal.eigenvalues()[step];
            const double error = beside[step] * std::abs(tridiagonal.eigenvectors()(step, step));
            if (last || error <= precision * largest) return largest + error;
        }
        previous = current;
        current = next / beside[step];
    }
}

}  // namespace shrinkpath::detail

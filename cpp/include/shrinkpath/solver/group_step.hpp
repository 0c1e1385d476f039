#pragma once

#include <Eigen/Eigenvalues>

#include "shrinkpath/penalty/penalty.hpp"

namespace shrinkpath::detail {

/// The exact minimum of the group lasso on one group, from the eigenvectors of its block of H.
class GroupSpectrum {
  public:
    explicit GroupSpectrum(const Matrix& block) {
        const Eigen::SelfAdjointEigenSolver<Matrix> solver(block);
        values_ = solver.eigenvalues().cwiseMax(least_share * solver.eigenvalues().maxCoeff());
        vectors_ = solver.eigenvectors();
    }

    /// Moves x by the d that minimises slope . d + d' (stiffness H + ridge) d / 2 + level |x + d|.
    /// `ridge` and `level` are positive.
    void step(const double* slope, double stiffness, double ridge, double level, double* x) const {
        const Index size = values_.size();
        double h[largest_group] = {}, pull[largest_group] = {}, largest = 0;
        for (Index k = 0; k < size; ++k) {
            largest = std::max(largest, h[k] = stiffness * values_[k] + ridge);
            for (Index i = 0; i < size; ++i) pull[k] += vectors_(i, k) * (h[k] * x[i] - slope[i]);
        }
        // The radius r solves |pull / (h r + level)| = 1. One over that norm is concave in r, so
        // Newton's method climbs to the root from below.
        double radius = std::max(norm_of(pull, size) - level, 0.0) / largest;
        for (int steps = 0; radius > 0 && steps < most_steps; ++steps) {
            double squares = 0, fall = 0;
            for (Index k = 0; k < size; ++k) {
                const double inverse = 1 / (h[k] * radius + level);
                squares += square(pull[k] * inverse);
                fall += square(pull[k] * inverse) * h[k] * inverse;
            }
            const double gain = squares * (std::sqrt(squares) - 1) / fall;
            if (!(gain > epsilon * radius)) break;
            radius += gain;
        }
        std::fill_n(x, size, 0.0);
        for (Index k = 0; radius > 0 && k < size; ++k) {
            for (Index i = 0; i < size; ++i)
                x[i] += vectors_(i, k) * pull[k] * radius / (h[k] * radius + level);
        }
    }

    /// A larger group's eigenvectors cost more than the sweeps that they save.
    static constexpr int largest_group = 12;

  private:
    /// Smaller eigenvalues are mostly rounding, which a step must not magnify.
    static constexpr double least_share = 1e-8;
    /// It takes about five.
    static constexpr int most_steps = 50;

    Vector values_;
    Matrix vectors_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/data/design.hpp"
#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/kernels/reductions.hpp"
#include "shrinkpath/loss/evaluation.hpp"

namespace shrinkpath::detail {

/// A block of rows and, where there are strata, the whole strata that it consists of.
struct Piece {
    Range rows, strata;
};

/// Space that a thread reuses from block to block.
class Scratch {
  public:
    /// Array `which`, with room for `size` values; growing keeps nothing.
    double* array(int which, Index size) {
        if (arrays_[which].size() < size) arrays_[which].resize(size);
        return arrays_[which].data();
    }

  private:
    Vector arrays_[4];
};

/// One point on one block. Each array has a value per row of the block.
struct BlockPoint {
    const double* eta;
    /// Null if every row has weight 1.
    const double* weights;
    bool diagnostics;
    /// Outputs, weighted. `curvature` is null unless wanted.
    double *residual, *curvature;
};

/// Keeps a Newton step in bounds where a row is badly misfitted and so has no curvature.
/// What is too small to matter becomes 0, since subnormal numbers are slow and have no inverse.
inline double floored_curvature(double variance, double residual) {
    const double curvature = std::max(variance, 1e-4 * std::abs(residual));
    return curvature > 1e-200 ? curvature : 0;
}

/// Sets the parts of `sums` that come from the rows' variances.
inline void sum_variances(const double* variances, const double* weights, Index n,
                          PointSums& sums) {
    sums.variance = weights ? dot(weights, variances, n) : sum_of(variances, n);
    sums.least_variance = run_kernel<LeastKernel>(variances, weights, n);
}

/// How y depends on the linear predictor: the part of a loss on rows that differs by family.
class Response {
  public:
    virtual ~Response() = default;

    virtual PointSums evaluate(Piece piece, BlockPoint point, Scratch& scratch) const = 0;

    /// An upper bound on a row's curvature, per unit of weight.
    virtual double curvature_bound() const = 0;

    /// Cuts the rows into pieces of about `size`.
    virtual std::vector<Piece> pieces(Index rows, Index size) const {
        std::vector<Piece> all;
        for (Index i = 0; i < rows; i += size) all.push_back({{i, std::min(i + size, rows)}, {}});
        return all;
    }

    /// The strata of a piece, or of all rows.
    virtual RowRuns strata(Piece) const { return {}; }
    virtual RowRuns strata() const { return {}; }
};

}  // namespace shrinkpath::detail

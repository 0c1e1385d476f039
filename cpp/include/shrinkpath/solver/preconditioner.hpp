#pragma once

#include "shrinkpath/solver/support.hpp"

namespace shrinkpath::detail {

/// An approximate inverse of a support's M = H + diag(shift), where `shift` is the convex part of
/// the penalty's curvature, in units of the model.
class Preconditioner {
  public:
    /// In multiplications: to build it afresh, and to apply it once.
    struct Costs {
        double build = 0, apply = 0;
    };

    virtual ~Preconditioner() = default;

    virtual Costs costs(const Subproblem&, const Support&) const { return {}; }

    /// Drops what it holds of earlier models and supports, so that `follow` builds it afresh.
    virtual void forget() {}

    /// To be called before each solve.
    virtual void follow(Subproblem&, const Support&, const Vector& shift, Context&) = 0;

    /// Writes `out.step`. Returns whether the rest of `out` came with it.
    virtual bool apply(Quadratic&, const Vector& residual, Direction& out, Context&) = 0;
};

/// Jacobi's preconditioner.
class DiagonalPreconditioner final : public Preconditioner {
  public:
    void follow(Subproblem&, const Support& support, const Vector& shift,
                Context& context) override {
        context.note("columns without a factor", support.size());
        inverse_ = ((support.curvature + shift).array() + tiny).inverse();
    }

    bool apply(Quadratic&, const Vector& residual, Direction& out, Context&) override {
        out.step = residual.cwiseProduct(inverse_);
        return false;
    }

  private:
    Vector inverse_;
};

}  // namespace shrinkpath::detail

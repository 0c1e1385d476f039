#pragma once

#include "shrinkpath/absorbing/absorber.hpp"
#include "shrinkpath/matrices/pieces.hpp"
#include "shrinkpath/matrices/row_curvature.hpp"
#include "shrinkpath/matrices/weighted_gram.hpp"

namespace shrinkpath::detail {

/// The design of some columns of X once they are absorbed with the weights of `absorber`.
inline std::shared_ptr<const Design> absorbed_design(const Design& design, const Indices& columns,
                                                     Absorber& absorber, double share_of_error,
                                                     Context& context) {
    Matrix values = copy_columns(design, columns, context);
    absorber.absorb(values, context, share_of_error);
    return make_design({DenseMatrix::owning(std::move(values)), {}});
}

/// W = diag(d) M, where M takes a column to its residual from the factors with the weights d.
class AbsorbedCurvature final : public DiagonalCurvature {
  public:
    AbsorbedCurvature(Vector d, const Factors& factors)
        : DiagonalCurvature(std::move(d)), absorber_(factors, d_.data()) {}

    bool has_root() const override { return false; }

    Matrix gram(const Design& design, const Indices& columns, bool,
                Context& context) const override {
        const Index k = count_of(columns);
        const auto absorbed =
            absorbed_design(design, columns, absorber_, Absorber::error_for_products, context);
        Matrix found =
            weighted_gram(*absorbed, first_indices(k),
                          cut_rows({0, d_.size()}, absorbed->block_rows()), {}, d_.data(), context);
        found.row(k).setZero();
        found.col(k).setZero();
        return found;
    }

    void times(double* v, double) const override {
        absorber_.absorb(std::vector<double*>{v}, one_thread_);
        DiagonalCurvature::times(v, 0);
    }

  private:
    mutable Absorber absorber_;
    mutable Context one_thread_;
};

}  // namespace shrinkpath::detail

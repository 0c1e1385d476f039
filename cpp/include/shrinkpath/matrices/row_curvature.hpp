#pragma once

#include "shrinkpath/kernels/products.hpp"
#include "shrinkpath/matrices/design.hpp"

namespace shrinkpath::detail {

/// The curvature W of a loss in the linear predictors of its rows. With K of them in each row, its
/// vectors are rows by K. One thread uses it.
class RowCurvature {
  public:
    virtual ~RowCurvature() = default;

    /// The d for which W <= diag(d), which serves sweeps and preconditioners.
    const Vector& diagonal() const { return d_; }
    /// The runs of rows that W couples. Empty if it is diagonal.
    virtual RowRuns coupled_rows() const { return {}; }
    /// If W couples the K predictors of a row: the shares q = d / sum(d), rows by K, for which it
    /// is diag(d) - d q' in each. Otherwise empty.
    const Matrix& shares() const { return shares_; }

    /// The lower triangle of [X 1]' W [X 1] on some sorted columns, which with K > 1 are
    /// `KroneckerColumns`. `is_null` says that all coefficients are 0.
    virtual Matrix gram(const Design& design, const Indices& columns, bool is_null,
                        Context& context) const;

    /// Replaces v by W (v - center), in O(n).
    virtual void times(double* v, double center) const = 0;
    /// Whether W is diag(d) less a rank-one term in each run. Otherwise only `times` knows it.
    virtual bool has_root() const { return true; }

    /// Writes scale * R (v - center), where R' R is W if that has a root, and else its bound. `out`
    /// may be v.
    virtual void root_times(const double* v, double center, double scale, double* out) = 0;

  protected:
    explicit RowCurvature(Vector d) : d_(std::move(d)) {}

    const Vector& roots() {
        if (roots_.size() == 0) roots_ = d_.cwiseSqrt();
        return roots_;
    }

    Vector d_;
    Matrix shares_;

  private:
    Vector roots_;
};

/// W = diag(d), for independent rows.
class DiagonalCurvature : public RowCurvature {
  public:
    explicit DiagonalCurvature(Vector d) : RowCurvature(std::move(d)) {}

    void times(double* v, double center) const override {
        Eigen::Map<Eigen::ArrayXd> values(v, diagonal().size());
        values = (values - center) * diagonal().array();
    }

    void root_times(const double* v, double center, double scale, double* out) override {
        const Eigen::Map<const Eigen::ArrayXd> values(v, diagonal().size());
        Eigen::Map<Eigen::ArrayXd>(out, values.size()) =
            (values - center) * scale * roots().array();
    }
};

/// W = diag(d) - d d' / sum(d) among the K predictors of each row, to all of which a constant can
/// be added.
class WithinRowCurvature final : public DiagonalCurvature {
  public:
    WithinRowCurvature(Vector d, Index n_rows) : DiagonalCurvature(std::move(d)) {
        shares_ = d_.reshaped(n_rows, d_.size() / n_rows);
        Vector totals = Vector::Zero(n_rows);
        for (Index k = 0; k < shares_.cols(); ++k) totals += shares_.col(k);
        totals = totals.cwiseMax(tiny);
        shares_.array().colwise() /= totals.array();
    }

    bool has_root() const override { return false; }

    void times(double* v, double) const override {
        Eigen::Map<Matrix> values(v, shares_.rows(), shares_.cols());
        values.colwise() -= Vector(values.cwiseProduct(shares_).rowwise().sum());
        DiagonalCurvature::times(v, 0);
    }
};

/// W = diag(d) - d d' / sum(d) in each stratum, which no constant changes.
class WithinStrataCurvature final : public RowCurvature {
  public:
    WithinStrataCurvature(Vector d, RowRuns strata)
        : RowCurvature(std::move(d)), strata_(strata), inverse_totals_(strata.count) {
        for (Index k = 0; k < strata.count; ++k) {
            const double* own = diagonal().data() + strata[k].begin;
            const double total = std::accumulate(own, own + strata[k].size(), 0.0);
            inverse_totals_[k] = total > tiny ? 1 / total : 0;
        }
    }

    RowRuns coupled_rows() const override { return strata_; }

    void times(double* v, double) const override {
        const double* d = diagonal().data();
        for (Index k = 0; k < strata_.count; ++k) {
            const Range run = strata_[k];
            double mean = 0;
            for (Index i = run.begin; i < run.end; ++i) mean += d[i] * v[i];
            mean *= inverse_totals_[k];
            for (Index i = run.begin; i < run.end; ++i) v[i] = d[i] * (v[i] - mean);
        }
    }

    void root_times(const double* v, double, double scale, double* out) override {
        const double *d = diagonal().data(), *root = roots().data();
        for (Index k = 0; k < strata_.count; ++k) {
            const Range run = strata_[k];
            const double mean = dot(v + run.begin, d + run.begin, run.size()) * inverse_totals_[k];
            for (Index i = run.begin; i < run.end; ++i) out[i] = (v[i] - mean) * scale * root[i];
        }
    }

  private:
    RowRuns strata_;
    Vector inverse_totals_;
};

}  // namespace shrinkpath::detail

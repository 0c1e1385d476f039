#pragma once

#include <optional>

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/matrices/features.hpp"
#include "shrinkpath/moments/row_summary.hpp"

namespace shrinkpath {

/// The per-row inputs of `Moments::from_data`, each of which may be empty.
struct MomentOptions : Execution {
    Vector weights, offset;
};

/// Plain uncentred sums, as `Moments::from_xtx` takes them.
struct RawSums {
    Matrix xtx;
    Vector xty;
    double n = 0;
    /// Without it deviances are NaN, and there is no cross-validation.
    std::optional<double> yty;
    /// Without these two a fit needs `intercept = false`.
    Vector x_sum;
    std::optional<double> y_sum;
};

namespace detail {

/// The moments of `raw`; lists the columns of which centring leaves under 1e-8.
RowSummary moments_of(const RawSums& raw, Indices& imprecise);

}  // namespace detail

/// The weighted means and centred cross-products of X and y: all that a gaussian path needs.
/// Moments of parts of the data add up, in any order, without losing digits.
class Moments {
  public:
    static Moments from_data(const Features& x, const VectorRef& y,
                             const MomentOptions& options = {});

    /// Digits that centring cancels are gone from raw sums. If given, `imprecise` receives the
    /// columns whose centred sum of squares is under 1e-8 of the raw one.
    static Moments from_xtx(const RawSums& raw, Indices* imprecise = nullptr) {
        Indices unused;
        return Moments(detail::moments_of(raw, imprecise ? *imprecise : unused));
    }

    explicit Moments(detail::RowSummary data) : data_(std::move(data)) {}

    Moments& update(const Features& x, const VectorRef& y, const MomentOptions& options = {}) {
        return *this += from_data(x, y, options);
    }

    Moments& operator+=(const Moments& other) {
        data_ += other.data_;
        return *this;
    }

    friend Moments operator+(Moments left, const Moments& right) { return left += right; }

    Index cols() const { return data_.sums.size() - 1; }
    /// Rows with a positive weight, and the sum of the weights.
    Index n_obs() const { return data_.sums.rows; }
    double weight() const { return data_.sums.weight; }

    /// The means of X's columns and then of y; NaN if the raw sums lacked them.
    Vector mean() const {
        return data_.has_means ? data_.sums.mean()
                               : Vector::Constant(cols() + 1, detail::not_a_number);
    }

    /// The cross-products of [X y] about `mean()`, or about 0 if there is none.
    Matrix cross_products() const;

    /// For the library's own use.
    const detail::RowSummary& detail_data() const { return data_; }

  private:
    detail::RowSummary data_;
};

}  // namespace shrinkpath

#pragma once

#include "shrinkpath/inference/covariance.hpp"
#include "shrinkpath/kernels/band_matrix.hpp"
#include "shrinkpath/selection/forward_selection.hpp"

namespace shrinkpath::detail {

/// The model v ~ N(0, s (I + t K)), in which every column has a small random coefficient. K is
/// X X' on standardised columns, with a mean eigenvalue of 1. The columns with fixed effects are
/// projected out of X and v, so its likelihood is the restricted one (REML).
class MixedModel {
  public:
    /// `fixed`, which must outlive it, has taken those columns, and left `df` degrees of freedom.
    /// Its candidates are the columns of X, which have this `sd`.
    MixedModel(const ForwardSelection& fixed, const Vector& sd, double df, Context& context)
        : fixed_(fixed),
          df_(df),
          is_by_rows_(fixed.x().rows() <= sd.size()),
          context_(context),
          scale_(std::sqrt(df / fixed.norms_left().dot(sd.cwiseAbs2().cwiseInverse())) *
                 sd.cwiseInverse()),
          band_(is_by_rows_ ? kernel() : gram(), context) {}

    /// The part of an exposure d that the columns predict, f = t K (I + t K)^-1 d, over the
    /// standard deviation of their whole part.
    ///
    /// With far more columns than rows K is nearly I and says little of t, and by chance f could be
    /// all of d. So the columns' share h = t / (1 + t) has a weak prior, in proportion to 1 - h. Or
    /// by chance f could vanish, as if confounding were ruled out. So t is at least the variance of
    /// its estimate, which is 2 p / df^2 for independent columns, up to a limit. A higher limit
    /// covers more often, but widens the intervals of studies without small confounders.
    Vector prediction(const Vector& d) const {
        const Vectors own = prepare(d);
        const double likeliest = best_ratio([&](double ratio) {
            BandFactor factor = band_.factor(ratio);
            return df_ * std::log(std::max(inverse_forms(factor, ratio, own)(0, 0), tiny)) +
                   factor.log_determinant() + 2 * std::log1p(ratio);
        });
        constexpr double highest_floor = 0.045;
        const double variance = 2 * double(scale_.size()) / square(df_);
        const double t = std::max(likeliest, std::min(variance, highest_floor));
        const Vector solved = band_.from_band(band_.factor(t).solve(own.images));
        const Vector f = is_by_rows_ ? Vector(d - solved)
                                     : fixed_.residual_of(fixed_.x().times(
                                           fixed_.candidates(), t * scale_.cwiseProduct(solved)));
        return f / std::sqrt(t / (1 + t) * dot(d, d) / df_ + tiny);
    }

    struct Regression {
        Vector coef;
        Matrix cov;
        double df;
    };

    /// The b of y ~ N(D b + F c, s (I + t K)), by generalised least squares. The `vectors` are the
    /// exposures D, their predictions F, and y.
    ///
    /// Each c is normal with a third of the variance of y, s (1 + t), as it would have if the
    /// columns' part of the exposure had any correlation with y from -1 to 1 alike. That keeps b
    /// finite where f is nearly a multiple of d.
    Regression regression(const Matrix& vectors) const {
        const Vectors all = prepare(vectors);
        const Index k = vectors.cols() - 1, m = k / 2;
        const double df = df_ - double(m);
        Regression found{{}, {}, df};
        const auto deviance = [&](double t) {
            BandFactor factor = band_.factor(t);
            Matrix forms = inverse_forms(factor, t, all);
            forms.diagonal().segment(m, m).array() += 3 / (1 + t);
            const Matrix root = inverse_root(forms.topLeftCorner(k, k), true, context_);
            const Vector explained = combine_columns(root, forms.col(k).head(k));
            const double squares = std::max(forms(k, k) - dot(explained, explained), tiny);
            found.coef = dot_columns(root.leftCols(m), explained);
            found.cov = squares / df * covariance_from(root.leftCols(m), {}, context_);
            return df * std::log(squares) + factor.log_determinant() + double(m) * std::log1p(t) -
                   2 * root.diagonal().array().log().sum();
        };
        deviance(best_ratio(deviance));
        return found;
    }

  private:
    Matrix kernel() const {
        context_.note("mixed model by rows");
        Matrix products = fixed_.x().kernel(fixed_.candidates(), scale_);
        transform_symmetric(products, fixed_.basis, fixed_.basis, context_);
        return products;
    }

    Matrix gram() const {
        context_.note("mixed model by columns");
        Matrix products = fixed_.x().gram(fixed_.candidates());
        keep_corner(products, scale_.size());
        subtract_symmetric(products, fixed_.parts, fixed_.parts / 2, context_);
        products = scale_.asDiagonal() * products * scale_.asDiagonal();
        return products;
    }

    /// Of some vectors V: V' V and, in the coordinates of the band, V or by columns X' V.
    struct Vectors {
        Matrix products, images;
    };

    Vectors prepare(const Matrix& v) const {
        return {
            cross_product(v, v, context_),
            band_.to_band(is_by_rows_ ? v
                                      : Matrix(scale_.asDiagonal() * fixed_.x().transposed_times(
                                                                         fixed_.candidates(), v)))};
    }

    /// V' (I + t K)^-1 V. By columns it is Woodbury's identity.
    Matrix inverse_forms(BandFactor& factor, double t, const Vectors& v) const {
        const Matrix solved = factor.forward(v.images);
        const Matrix forms = cross_product(solved, solved, context_);
        return is_by_rows_ ? forms : Matrix(v.products - t * forms);
    }

    /// The t of the least deviance: on a grid of log t, and then by golden sections.
    template <class Deviance>
    double best_ratio(const Deviance& deviance) const {
        // At the lower end the columns explain nothing, and at the upper one all.
        constexpr int log_limit = 12, n_sections = 26;
        constexpr double golden_share = 0.381966011250105;
        double best = 0, least = infinity;
        const auto improves = [&](double log_ratio) {
            context_.checkpoint();
            const double value = deviance(std::exp(log_ratio));
            if (!(value < least)) return false;
            least = value;
            best = log_ratio;
            return true;
        };
        for (int log_ratio = -log_limit; log_ratio <= log_limit; log_ratio += 2)
            improves(log_ratio);
        double low = best - 2, high = best + 2;
        for (int section = 0; std::abs(best) < log_limit && section < n_sections; ++section) {
            const double before = best, farther = high - best > best - low ? high : low;
            const double trial = best + golden_share * (farther - best);
            const double end = improves(trial) ? before : trial;
            (end < best ? low : high) = end;
        }
        return std::exp(best);
    }

    const ForwardSelection& fixed_;
    const double df_;
    /// Otherwise the band is that of X' X, which is then the smaller.
    const bool is_by_rows_;
    Context& context_;
    const Vector scale_;
    const BandReduction band_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/inference/covariance.hpp"
#include "shrinkpath/inference/error_model.hpp"
#include "shrinkpath/inference/sandwich.hpp"
#include "shrinkpath/inference/terms.hpp"
#include "shrinkpath/results/distributions.hpp"

namespace shrinkpath::detail {

/// The sandwich covariance of a fit with its degrees of freedom, and the test of whether the
/// model's variance can stand in for it.
class RobustErrors {
  public:
    /// `root` is R, with R' R = H^-1, on all p columns and the intercept. `row_root` is R' on the
    /// point's columns, as the rows have them.
    RobustErrors(Source& source, const ErrorModel& errors, PackedPoints point, Matrix row_root,
                 const Matrix& root, const Terms& terms, Context& context)
        : source_(source),
          errors_(errors),
          point_(std::move(point)),
          row_root_(std::move(row_root)),
          root_(root),
          context_(context) {
        for (auto& [label, columns] : terms.group(point_.columns)) {
            if (columns.size() > 1) terms_.push_back(std::move(columns));
        }
    }

    /// Whether some coefficient's variance by rows, J = sum of (H^-1 u_i)^2 / (1 - h_i), is clearly
    /// above the model's, M. With nu degrees of freedom, J / M is about chi-squared over nu. For
    /// larger `units`, J is their jackknife's variance.
    bool exceeds_model(double dispersion, Sandwich units = Sandwich::rows) {
        constexpr double least_ratio = 1.2, level = 0.05;
        // The jackknife is never below J, and a pass without the sets costs half as much.
        find(units, true, false);
        if (!(variance_ratios(dispersion).array() > least_ratio).any()) return false;
        find(units, true, true);
        const Vector ratios = variance_ratios(dispersion);
        for (Index c = 0; c < ratios.size(); ++c) {
            const double nu = std::min(parts_.units_of_set(c, 1), parts_.n_units - 1);
            if (ratios[c] > least_ratio &&
                variance_ratio_tail(ratios[c], nu) < level / double(ratios.size()))
                return true;
        }
        return false;
    }

    /// Writes the covariance and the degrees of freedom, and returns the number of units. With a
    /// `dispersion`, a direction that rests on one unit gets the model's variance, and not NaN.
    double report(Sandwich units, std::optional<double> dispersion, Coefficients& all) {
        const bool is_jackknife = errors_.has_small_sample_rule();
        find(units, is_jackknife, is_jackknife);
        if (dispersion) {
            all.cov = covariance_from(root_, filled_products(*dispersion), context_);
        } else {
            all.cov = covariance_from(root_, parts_.products, context_);
            all.fragile =
                mixtures_of(directions_from(root_, parts_.lost, least_fragile_part, context_));
        }
        if (is_jackknife) all.df = degrees_of_freedom();
        return parts_.n_units;
    }

  private:
    Index n_estimated() const { return count_of(point_.columns); }
    bool has_sums() const { return parts_.leverages.n_influential > 0 && !wanted_.sets.empty(); }

    /// Takes the passes, unless the last ones have the answer.
    void find(Sandwich units, bool is_jackknife, bool wants_sets) {
        if (wanted_.root.size() > 0 && wanted_.sandwich == units &&
            wanted_.is_jackknife == is_jackknife &&
            (!wants_sets || has_sums() || parts_.leverages.n_influential == 0))
            return;
        wanted_ = errors_.influence(row_root_, units);
        wanted_.is_jackknife = is_jackknife;
        if (wants_sets && root_.rows() > 0) wanted_.sets = direction_sets();
        parts_ = find_sandwich(source_, point_, wanted_, context_);
    }

    /// Each estimated coefficient, the intercept, each term of several columns, and the whole
    /// model.
    DirectionSets direction_sets() const {
        const Index p = root_.cols() - 1;
        Index width = n_estimated() + 2;
        for (const Indices& term : terms_) width += count_of(term);
        DirectionSets sets{Matrix(root_.rows(), width), {0}};
        const auto add = [&](const Matrix& basis) {
            sets.directions.middleCols(sets.starts.back(), basis.cols()) = basis;
            sets.starts.push_back(sets.starts.back() + basis.cols());
        };
        for (const Index j : point_.columns) add(root_.col(j).normalized());
        add(root_.col(p).normalized());
        for (const Indices& term : terms_) {
            const Matrix own = root_(first_indices(root_.rows()), term);
            const Matrix whitening =
                inverse_root(cross_product(own, own, context_), true, context_);
            add(product(own, whitening.transpose(), context_));
        }
        sets.directions.rightCols(1) = intercept_direction();
        return sets;
    }

    /// What is orthogonal to the directions of all the slopes. The root is triangular with the
    /// intercept last, so this is one substitution.
    Vector intercept_direction() const {
        const Index k = n_estimated();
        Vector direction = Vector::Zero(root_.rows());
        if (root_.rows() == k) return direction;
        direction[k] = 1;
        for (Index c = k - 1; c >= 0; --c) {
            const double* column = &root_(0, point_.columns[c]);
            direction[c] = -dot(column + c + 1, &direction[c + 1], k - c) / column[c];
        }
        return direction.normalized();
    }

    DegreesOfFreedom degrees_of_freedom() const {
        DegreesOfFreedom df{parts_.n_units - 1, true};
        if (!has_sums()) return df;
        const Index p = root_.cols() - 1;
        df.of_coefficients = Vector::Constant(p + 1, df.most);
        Index s = 0;
        for (const Index j : point_.columns) df.of_coefficients[j] = parts_.df_of_set(s++, 1);
        df.of_coefficients[p] = parts_.df_of_set(s++, 1);
        df.of_terms = df.of_coefficients;
        for (const Indices& term : terms_)
            df.of_terms(term).setConstant(parts_.df_of_set(s++, count_of(term)));
        df.of_model = parts_.df_of_set(s, n_estimated());
        df.inverse_information = covariance_from(root_, {}, context_);
        df.squared_shares = covariance_from(root_, parts_.leverages.squares, context_) +
                            parts_.rest_per_direction() * df.inverse_information;
        return df;
    }

    /// The products with the model's variance in the lost directions: (I - P) S (I - P) + phi P,
    /// where P projects onto those.
    Matrix filled_products(double dispersion) const {
        if (parts_.lost.cols() == 0) return parts_.products;
        const Matrix whitening =
            inverse_root(cross_product(parts_.lost, parts_.lost, context_), true, context_);
        const Matrix basis = product(whitening, parts_.lost.transpose(), context_);
        const Matrix projection = cross_product(basis, basis, context_);
        const Matrix rest = Matrix::Identity(root_.rows(), root_.rows()) - projection;
        return covariance_from(rest, parts_.products, context_) + dispersion * projection;
    }

    /// Per estimated coefficient: J / M or, before the sets are summed, an upper bound.
    Vector variance_ratios(double dispersion) const {
        const Matrix images = cross_product(filled_products(dispersion), root_, context_);
        return Vector::NullaryExpr(n_estimated(), [&](Index c) {
            const auto own = root_.col(point_.columns[c]);
            const double jackknife = own.dot(images.col(point_.columns[c])) / own.squaredNorm();
            return (jackknife - (has_sums() ? parts_.leverages.excess[c] : 0)) / dispersion;
        });
    }

    Source& source_;
    const ErrorModel& errors_;
    PackedPoints point_;
    Matrix row_root_;
    const Matrix& root_;
    /// The estimated columns of each term that has several.
    std::vector<Indices> terms_;
    Context& context_;
    /// The last question to the source, and its answer.
    InfluenceWanted wanted_;
    SandwichParts parts_;
};

}  // namespace shrinkpath::detail

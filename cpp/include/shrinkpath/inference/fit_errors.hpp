#pragma once

#include "shrinkpath/inference/maximum.hpp"
#include "shrinkpath/inference/robust_errors.hpp"
#include "shrinkpath/inference/separating_columns.hpp"
#include "shrinkpath/inference/separation_cone.hpp"
#include "shrinkpath/inference/two_way.hpp"

namespace shrinkpath::detail {

/// A maximum, in the units of the design.
struct Solution {
    /// The columns that were estimated.
    DesignSpace space;
    /// Their coefficients and the intercept, less any part that runs off to infinity.
    Vector finite;
    /// Under separation, what `sides_of_separation` gives.
    Vector sides = {};
    /// Of Student's t under the model's variance.
    double model_df = infinity;
};

/// Gives a fit its dispersion and its covariance, which is the model's or a sandwich.
class FitErrors {
  public:
    FitErrors(const ModelRows& rows, Maximum& maximum, Solution& solution, Fit& fit)
        : rows_(rows), maximum_(maximum), solution_(solution), fit_(fit) {}

    void find() {
        const InformationWanted wanted{rows_.errors->needs_pearson_sums(),
                                       rows_.errors->has_copies()};
        const bool tests_variance = may_switch_to_sandwich();
        const bool needs_residuals = has_cancelled();
        const bool reads_rows = fit_.has_sandwich || tests_variance ||
                                (needs_residuals && rows_.source.sizes().access == Access::columns);
        // Vectors in the units of the rows, which are not shifted by their means as the moments
        // are.
        const auto for_rows = [&](Matrix vectors) {
            if (!rows_.plan.from_moments || !rows_.model.intercept) return vectors;
            const Vector shift =
                gather(rows_.centring.shift - rows_.set().shift, solution_.space.columns);
            vectors.row(solution_.space.k()) +=
                dot_columns(vectors.topRows(solution_.space.k()), shift);
            return vectors;
        };
        if (rows_.plan.from_moments && reads_rows)
            rows_.source.prepare(rows_.centring, rows_.plan, rows_.context);

        Vector point = solution_.finite;
        Information information;
        double df = fit_.df_residual;
        if (auto cone = find_cone(wanted)) {
            information = std::move(cone->information);
            point = cone->distant;
            solution_.finite = cone->finite;
            if (wanted.pearson_sums)
                df += double(cone->dimension) - information.pearson_sums.n_perfect;
        } else {
            information = solution_.space.information(point, wanted);
        }
        if (rows_.plan.from_moments && reads_rows && needs_residuals)
            fit_.deviance =
                rows_.source
                    .information(solution_.space.pack(for_rows(point)), wanted, rows_.context)
                    .pearson_sums.pearson;
        if (rows_.plan.from_moments) information.pearson_sums.pearson = fit_.deviance;

        const std::optional<double> dispersion =
            rows_.errors->dispersion(information.pearson_sums, df);
        fit_.estimates_dispersion = dispersion.has_value();
        fit_.dispersion = dispersion.value_or(1);
        fit_.has_binary_counts = rows_.errors->has_binary_counts(information.pearson_sums);
        if (dispersion) fit_.df_residual = df;
        solution_.model_df = dispersion ? df : infinity;

        const Matrix columns =
            inverse_root(information.hessian, rows_.set().has_intercept, rows_.context).transpose();
        const Matrix root = solution_.space.to_caller(columns, rows_.set().shift).transpose();
        Coefficients& all = fit_.detail_data;
        all.df = {solution_.model_df};
        if (fit_.has_sandwich || tests_variance) {
            RobustErrors robust(rows_.source, *rows_.errors, solution_.space.pack(for_rows(point)),
                                for_rows(columns), root, rows_.terms, rows_.context);
            if (tests_variance) test_variance(robust, information.pearson_sums, df);
            if (fit_.has_sandwich) return report_sandwich(robust);
        }
        all.cov = fit_.dispersion * covariance_from(root, {}, rows_.context);
    }

  private:
    /// Under separation, it also finds what runs off.
    std::optional<SeparationCone> find_cone(InformationWanted wanted) {
        if (maximum_.best().converged() || rows_.model.firth || !rows_.traits.can_separate)
            return {};
        solution_.sides = sides_of_separation(rows_.source, solution_.space.columns,
                                              rows_.set().cols(), rows_.context);
        const Indices alone = nonzeros_of(solution_.sides);
        if (alone.empty() && !maximum_.best().separated()) return {};
        fit_.separating_columns = separating_columns(
            alone, maximum_.best().separated() ? maximum_.best().diverging() : Indices(),
            maximum_.best(), maximum_.likelihood);
        Matrix directions = Matrix::Zero(solution_.space.k() + 1, count_of(alone));
        for (Index c = 0; c < directions.cols(); ++c) {
            const Index j = alone[c], place = position_in(solution_.space.columns, j);
            directions(place, c) = solution_.sides[j] / rows_.set().sd[j];
        }
        constexpr double perfect_share = 1e-9;
        wanted.least_information = perfect_share * rows_.set().loss_scale;
        SeparationCone cone(solution_.space, solution_.space.from_coordinates(maximum_.null->b),
                            solution_.finite,
                            solution_.space.from_coordinates(maximum_.best().step()), directions,
                            wanted, rows_.context);
        fit_.detail_data.unbounded =
            mixtures_of(solution_.space.directions_to_caller(cone.basis, rows_.set().shift));
        fit_.detail_data.rays = solution_.space.directions_to_caller(cone.rays, rows_.set().shift);
        return cone;
    }

    /// Whether moments give the residual sum of squares as a small difference of large terms, with
    /// fewer than ten digits left. Nearly aliased columns make those terms far larger than y.
    bool has_cancelled() const {
        constexpr double least_share = 1e-6;
        const double terms = dot(Vector(solution_.finite.head(solution_.space.k()).cwiseAbs()),
                                 gather(rows_.set().sd, solution_.space.columns));
        return rows_.plan.from_moments &&
               fit_.deviance < least_share * std::max(maximum_.null_deviance,
                                                      rows_.set().weight * square(terms));
    }

    bool may_switch_to_sandwich() const {
        // Residuals that are only rounding say nothing of the variance.
        constexpr double exact_share = 1e-20;
        return rows_.errors->tests_variance(solution_.space.k()) && !rows_.model.profiles &&
               !rows_.model.firth && rows_.source.sizes().access != Access::moments &&
               fit_.df_residual > 0 &&
               (maximum_.best().converged() || maximum_.best().separated()) &&
               (!rows_.traits.has_dispersion ||
                fit_.deviance > exact_share * maximum_.null_deviance);
    }

    void test_variance(RobustErrors& robust, const PearsonSums& sums, double df) {
        // With fewer strata, leaving them out one by one would leave hardly any degrees of freedom.
        constexpr Index least_strata = 20;
        fit_.contradiction = rows_.errors->contradiction(sums, df);
        if (fit_.contradiction == Contradiction::none && robust.exceeds_model(fit_.dispersion))
            fit_.contradiction = Contradiction::variance;
        const Index n_levels = rows_.strata.absorbed.most_levels();
        const bool has_few_units = rows_.traits.absorbs ? n_levels < least_strata
                                                        : rows_.traits.unit == Unit::stratum &&
                                                              rows_.strata.used < least_strata;
        // The rows of one absorbed level are often correlated, which no test by row can see.
        const bool tests_levels = rows_.strata.absorbed.has_units() &&
                                  (has_few_units || fit_.contradiction == Contradiction::none);
        const bool are_correlated =
            tests_levels && robust.exceeds_model(fit_.dispersion, Sandwich::units);
        if (are_correlated && fit_.contradiction == Contradiction::none)
            fit_.contradiction = Contradiction::variance;
        fit_.has_sandwich = fit_.contradiction != Contradiction::none;
        fit_.sandwich_by_row = fit_.has_sandwich && has_few_units && !are_correlated;
    }

    void report_two_ways(const RobustErrors& robust) {
        std::vector<double> counts;
        const auto ways = for_each_clustering(rows_.source, [&] {
            Coefficients own = fit_.detail_data;
            counts.push_back(RobustErrors(robust).report(Sandwich::units, {}, own));
            return own;
        });
        join_two_ways(ways, fit_.detail_data, rows_.context);
        if (counts[0] < infinity) fit_.n_clusters = Index(counts[0]);
        if (counts[1] < infinity) fit_.n_second_clusters = Index(counts[1]);
    }

    void report_sandwich(RobustErrors& robust) {
        if (rows_.source.is_two_way()) return report_two_ways(robust);
        fit_.sandwich_by_row |= rows_.traits.absorbs && !rows_.strata.absorbed.has_units();
        const bool by_row =
            fit_.sandwich_by_row || (rows_.traits.unit == Unit::row && !rows_.traits.absorbs);
        const bool is_switch = fit_.contradiction != Contradiction::none;
        const double n_units = robust.report(
            by_row ? Sandwich::rows : Sandwich::units,
            is_switch ? std::optional(fit_.dispersion) : std::nullopt, fit_.detail_data);
        if (rows_.model.errors.has_clusters && n_units < infinity) fit_.n_clusters = Index(n_units);
    }

    const ModelRows& rows_;
    Maximum& maximum_;
    Solution& solution_;
    Fit& fit_;
};

}  // namespace shrinkpath::detail

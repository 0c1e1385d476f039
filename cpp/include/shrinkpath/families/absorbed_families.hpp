#pragma once

#include <algorithm>
#include <cmath>

#include "shrinkpath/families/absorbing.hpp"
#include "shrinkpath/families/conditional_poisson.hpp"
#include "shrinkpath/families/gaussian.hpp"
#include "shrinkpath/families/poisson.hpp"
#include "shrinkpath/families/within_least_squares.hpp"

namespace shrinkpath::detail {

class AbsorbedGaussianFamily final : public AbsorbingFamily {
  public:
    AbsorbedGaussianFamily()
        : AbsorbingFamily("absorbed_gaussian", std::make_shared<GaussianFamily>()) {}

  private:
    std::unique_ptr<const Response> within_strata(const ResponseData& data) const override {
        return std::make_unique<WithinLeastSquaresResponse>(data);
    }

    double best_intercept(const double* eta, const double* y, const double* weights,
                          Index n) const override {
        double total = 0, weight = 0;
        for (Index i = 0; i < n; ++i) {
            total += (weights ? weights[i] : 1) * (y[i] - eta[i]);
            weight += weights ? weights[i] : 1;
        }
        return total / weight;
    }
};

class AbsorbedPoissonFamily final : public AbsorbingFamily {
  public:
    AbsorbedPoissonFamily()
        : AbsorbingFamily("absorbed_poisson", std::make_shared<PoissonFamily>()) {}

    void check_response(const VectorRef& y) const override {
        ConditionalPoissonFamily().check_response(y);
    }

    double loss_scale(const RowSummary& rows) const override {
        return rows.strata.events / rows.sums.weight;
    }

    /// Dropping rows of either kind can expose more of the other. Counting finds most of them, and
    /// after the fit that finds all the other zeros only singletons can be left.
    void drop_uninformative_rows(const Factors& factors, const VectorRef& y, Vector& weights,
                                 Context& context) const override {
        constexpr int most_rounds = 10;
        for (int round = 0; round < most_rounds; ++round) {
            factors.drop_levels_of_zeros(y.data(), weights);
            if (factors.drop_singletons(weights) == 0) break;
        }
        if (factors.n_crossed() == 0 || !(y.array() == 0 && weights.array() > 0).any()) return;
        drop_separated_rows(factors, y, weights, context);
        factors.drop_singletons(weights);
    }

  private:
    std::unique_ptr<const Response> within_strata(const ResponseData& data) const override {
        return std::make_unique<ConditionalPoissonResponse>(data);
    }

    double best_intercept(const double* eta, const double* y, const double* weights,
                          Index n) const override {
        const double largest = *std::max_element(eta, eta + n);
        double total = 0, odds = 0;
        for (Index i = 0; i < n; ++i) {
            total += (weights ? weights[i] : 1) * y[i];
            odds += (weights ? weights[i] : 1) * std::exp(eta[i] - largest);
        }
        return std::log(std::max(total, tiny) / odds) - largest;
    }

    /// Several factors together can send a mean to 0 although each of its levels has a count
    /// (Correia, Guimaraes and Zylkin, 2019). That depends only on which counts are 0, so the
    /// factors are fitted to that pattern. Such a mean goes on falling when the tolerance is
    /// tightened, while the others have settled.
    void drop_separated_rows(const Factors& factors, const VectorRef& y, Vector& weights,
                             Context& context) const {
        constexpr double loose = 1e-15, tight = 1e-23, least_fall = 2;
        const Vector pattern = (y.array() > 0).cast<double>(), zero = Vector::Zero(y.size());
        const Vector is_used = (weights.array() > 0).cast<double>();
        const auto within = within_strata({pattern, factors.strata(), true, &factors});
        Vector intercepts, fall = zero;
        CrossedIntercepts crossed(*within, factors, pattern, true, zero, is_used.data(), intercepts,
                                  context);
        crossed.fit(loose);
        const Vector settled = intercepts;
        crossed.fit(tight);
        factors.add_crossed(settled - intercepts, fall.data());
        const RowRuns strata = factors.strata();
        for (Index k = 0; k < strata.count; ++k) {
            // The stratum's own intercept keeps its counts where they are.
            double of_counts = infinity;
            for (Index i = strata[k].begin; i < strata[k].end; ++i) {
                if (pattern[i] * is_used[i] > 0) of_counts = fall[i];
            }
            for (Index i = strata[k].begin; i < strata[k].end; ++i) {
                if (y[i] == 0 && (of_counts == infinity || fall[i] > of_counts + least_fall))
                    weights[i] = 0;
            }
        }
        factors.drop_levels_of_zeros(y.data(), weights);
    }
};

}  // namespace shrinkpath::detail

#pragma once

#include <memory>

#include "shrinkpath/families/crossed.hpp"
#include "shrinkpath/families/family.hpp"

namespace shrinkpath::detail {

/// A family with an intercept for each level of some factors. The largest factor's levels are the
/// strata of a conditional model, but a weight belongs to a row.
class AbsorbingFamily : public ResponseFamily {
  public:
    AbsorbingFamily(const char* name, SharedFamily without_factors)
        : ResponseFamily(without_factors->traits.absorbing(name)),
          plain(std::move(without_factors)) {}

    /// The family of a model in which the factors are dummies.
    const SharedFamily plain;

    void check_response(const VectorRef& y) const override { plain->check_response(y); }

    std::unique_ptr<const Response> response(const ResponseData& data) const final {
        if (data.factors->n_crossed() == 0) return within_strata(data);
        return std::make_unique<CrossedResponse>(within_strata(data), *data.factors, data.y(),
                                                 !traits.is_quadratic);
    }

    void to_means(double* eta, Index n, RowRuns, const Index*) const final {
        plain->to_means(eta, n, {}, nullptr);
    }
    AtMean at_mean(double y, double mean) const final { return plain->at_mean(y, mean); }
    double loglik(double deviance, double saturated, double weight) const final {
        return plain->loglik(deviance, saturated, weight);
    }

    /// Gives a weight of 0 to the rows that the factors alone fit perfectly.
    virtual void drop_uninformative_rows(const Factors& factors, const VectorRef& /*y*/,
                                         Vector& weights, Context&) const {
        factors.drop_singletons(weights);
    }

    /// Adds the intercepts that fit best to `eta`, which includes the offset, and returns those of
    /// the strata. `crossed` has a start for the others or is empty, and gets them.
    Vector add_intercepts(const Factors& factors, const VectorRef& y, const double* weights,
                          Vector& eta, Vector& crossed, Context& context) const {
        const RowRuns strata = factors.strata();
        if (factors.n_crossed() > 0) {
            response({y, strata, true, &factors})
                ->add_crossed_intercepts(eta.data(), nullptr, weights, crossed, context);
        }
        Vector intercepts(strata.count);
        for (Index k = 0; k < strata.count; ++k) {
            const Index first = strata[k].begin, n = strata[k].size();
            intercepts[k] = best_intercept(&eta[first], y.data() + first,
                                           weights ? weights + first : nullptr, n);
            eta.segment(first, n).array() += intercepts[k];
        }
        return intercepts;
    }

  protected:
    virtual std::unique_ptr<const Response> within_strata(const ResponseData& data) const = 0;
    /// That of one stratum of n rows.
    virtual double best_intercept(const double* eta, const double* y, const double* weights,
                                  Index n) const = 0;
};

inline const AbsorbingFamily& as_absorbing(const ResponseFamily& family) {
    return static_cast<const AbsorbingFamily&>(family);
}

}  // namespace shrinkpath::detail

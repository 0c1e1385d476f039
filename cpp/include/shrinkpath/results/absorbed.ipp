#pragma once

#include <algorithm>
#include <cmath>

#include "shrinkpath/core/body.hpp"
#include "shrinkpath/families/absorbing.hpp"
#include "shrinkpath/matrices/checks.hpp"
#include "shrinkpath/results/absorbed.hpp"
#include "shrinkpath/sources/ordered_rows.hpp"

namespace shrinkpath {
namespace detail {

SHRINKPATH_BODY Flags rows_in_use(const ResponseFamily& family, const VectorRef& y,
                                  const FactorLabels& labels, const VectorRef& weights) {
    const Matrix no_columns(y.size(), 0);
    const OrderedRows rows(
        {Features(no_columns).detail_data(), y, weights, Vector(), Labels(), {}, &labels}, family);
    Flags is_used = Flags::Constant(y.size(), false);
    for (const Index i : rows.strata.order) is_used[i] = true;
    return is_used;
}

/// A random a with D a = 0: random values, less a least-squares fit to their own sums.
inline Vector random_slack(const Factors& factors, Context& context) {
    const Index size = factors.n_crossed_levels();
    Vector slack = Vector::Zero(factors.first.back()), sums = Vector::Zero(factors.n_rows());
    if (size == 0) return slack;
    Vector crossed = Vector::NullaryExpr(
        size, [](Index j) { return std::ldexp(double(scramble(std::uint64_t(j)) >> 11), -53); });
    const SharedFamily linear = make_family(absorbing_family({}));
    const Vector zero = sums;
    const Vector of_strata =
        as_absorbing(*linear).add_intercepts(factors, zero, nullptr, sums, crossed, context);
    slack << crossed, of_strata;
    return slack;
}

/// Moves the mean over the rows of each crossed factor into the strata.
inline void centre_crossed(const Factors& factors, const double* weights, Vector& intercepts) {
    const Vector sizes = factors.sums(weights, factors.n_crossed());
    for (Index f = 0; f < factors.n_crossed(); ++f) {
        const Index first = factors.first[f], count = factors.first[f + 1] - first;
        const auto own = sizes.segment(first, count);
        const double mean = own.dot(intercepts.segment(first, count)) / own.sum();
        intercepts.segment(first, count).array() -= mean;
        intercepts.tail(factors.strata().count).array() += mean;
    }
}

}  // namespace detail

SHRINKPATH_BODY Absorbed absorbed(Family family, const VectorRef& link, const VectorRef& y,
                                  const FactorLabels& labels, const VectorRef& weights,
                                  const Execution& execution) {
    using namespace detail;
    const SharedFamily made = make_family(family);
    require(made->traits.absorbs, "this model has no absorbed factors");
    require_one_per_row(y.size(), link.size(), "y");
    const Flags is_used = rows_in_use(*made, y, labels, weights);
    Vector own = weights.size() > 0 ? Vector(weights) : Vector::Ones(y.size());
    // A singleton tells nothing of the coefficients, but it does fix its own intercept.
    for (Index i = 0; made->traits.can_separate && i < y.size(); ++i)
        own[i] *= y[i] > 0 || (is_used[i] && link[i] > -infinity);
    Indices order;
    Factors factors(labels, order);
    factors.keep_weighted(gather(own, order), order);
    own = gather(own, order);
    Vector eta = gather(link, order), intercepts(factors.first.back()), slack;
    require(eta.allFinite(),
            "a column separates these rows together with the absorbed factors, so "
            "their intercepts are not finite; fit again without that column");
    execute(execution, 1e2 * double(eta.size()), [&](Context& context) {
        Vector crossed;
        intercepts.tail(factors.strata().count) = as_absorbing(*made).add_intercepts(
            factors, gather(y, order), own.data(), eta, crossed, context);
        intercepts.head(crossed.size()) = crossed;
        slack = random_slack(factors, context);
    });
    if (eta.size() > 0) centre_crossed(factors, own.data(), intercepts);

    Absorbed found{family, std::vector<FactorIntercepts>(labels.size())};
    for (Index f = 0; f < factors.count(); ++f) {
        const CodedLabels coded = code_labels(labels[factors.places[f]]);
        const Index count = count_of(coded.labels);
        FactorIntercepts& factor = found.factors[factors.places[f]];
        factor = {Eigen::Map<const Labels>(coded.labels.data(), count),
                  Vector::Constant(count, not_a_number), Vector::Zero(count)};
        for (Index i = 0; i < y.size(); ++i) {
            if (weights.size() == 0 || weights[i] > 0) factor.values[coded.codes[i]] = -infinity;
        }
        for (Index at = 0; at < count_of(order); ++at) {
            factor.values[coded.codes[order[at]]] = intercepts[factors.levels[f][at]];
            factor.slack[coded.codes[order[at]]] = slack[factors.levels[f][at]];
        }
    }
    return found;
}

SHRINKPATH_BODY Vector Absorbed::predict(const VectorRef& link, const FactorLabels& labels,
                                         bool as_means) const {
    using namespace detail;
    constexpr double least_slack = 1e-6;
    require(labels.size() == factors.size(), "the model absorbs ", factors.size(),
            " factor(s), not ", labels.size());
    Vector eta = link, slack = Vector::Zero(link.size());
    for (std::size_t f = 0; f < factors.size(); ++f) {
        const Labels& known = factors[f].labels;
        require_one_per_row(labels[f].size(), link.size(), "an absorbed factor");
        for (Index i = 0; i < eta.size(); ++i) {
            const Index at =
                std::lower_bound(known.begin(), known.end(), labels[f][i]) - known.begin();
            const bool is_known = at < known.size() && known[at] == labels[f][i];
            eta[i] += is_known ? factors[f].values[at] : not_a_number;
            if (is_known) slack[i] += factors[f].slack[at];
        }
    }
    eta = (slack.array().abs() > least_slack && eta.array().isFinite()).select(not_a_number, eta);
    if (as_means) make_family(family)->to_means(eta.data(), eta.size(), {}, nullptr);
    return eta;
}

}  // namespace shrinkpath

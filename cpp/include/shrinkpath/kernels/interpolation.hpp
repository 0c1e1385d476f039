#pragma once

#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// The piecewise cubic through `values` at the rising `nodes`, at the rising points `at`, which lie
/// among them. It is monotone between two nodes, so it has no minimum of its own (Fritsch and
/// Butland, 1984).
inline Vector interpolate_monotone(const Vector& nodes, const Vector& values, const Vector& at) {
    const Index n = nodes.size() - 1;
    if (n == 0) return Vector::Constant(at.size(), values[0]);
    const Vector widths = nodes.tail(n) - nodes.head(n);
    const Vector secants = (values.tail(n) - values.head(n)).cwiseQuotient(widths);
    const auto slope = [&](Index k) {
        if (k == 0 || k == n) return secants[std::min(k, n - 1)];
        if (!(secants[k - 1] * secants[k] > 0)) return 0.0;
        const double left = 2 * widths[k] + widths[k - 1], right = widths[k] + 2 * widths[k - 1];
        return (left + right) / (left / secants[k - 1] + right / secants[k]);
    };
    Vector found(at.size());
    for (Index i = 0, k = 0; i < at.size(); ++i) {
        while (k + 1 < n && nodes[k + 1] <= at[i]) ++k;
        const double t = (at[i] - nodes[k]) / widths[k];
        const double cubic =
            t * (1 - t) * ((1 - t) * (slope(k) - secants[k]) - t * (slope(k + 1) - secants[k]));
        found[i] = t == 0   ? values[k]
                   : t == 1 ? values[k + 1]
                            : values[k] + widths[k] * (t * secants[k] + cubic);
    }
    return found;
}

}  // namespace shrinkpath::detail

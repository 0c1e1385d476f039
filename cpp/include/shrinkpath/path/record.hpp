#pragma once

#include "shrinkpath/loss/loss.hpp"
#include "shrinkpath/loss/packed_points.hpp"

namespace shrinkpath {

/// Why a path ends where it does.
enum class StopReason { end_of_grid, max_dev_ratio, separation, max_nonzero, patience };

inline const char* name_of(StopReason reason) {
    constexpr const char* names[] = {"end_of_grid", "max_dev_ratio", "separation", "max_nonzero",
                                     "patience"};
    return names[int(reason)];
}

namespace detail {

/// One solution, on the caller's scale.
struct FittedPoint {
    double lambda = 0, intercept = 0;
    Indices support;
    Vector coef;
    double deviance = 0, dev_ratio = 0, kkt = 0;
    Index n_iter = 0, n_screened = 0;
    bool converged = false, separated = false;
};

struct PathRecord {
    TrainingSet set;
    std::vector<FittedPoint> points;
    /// `least_loss` and `saturated` are totals over the rows.
    double null_deviance = 0, least_loss = 0, saturated = 0;
    StopReason stop_reason = StopReason::end_of_grid;
    Indices separating;
    bool starts_at_null = false, nothing_to_fit = false;
    /// Whether unpenalised columns separate this training set, which then has no points.
    bool is_left_out = false;
    /// With a `TermLimit`: the terms, in the order in which they entered.
    Indices first_terms;

    /// Some points, on the union of their supports.
    PackedPoints packed(Range places) const {
        if (is_left_out) return {{}, Matrix(0, places.size()), Vector::Zero(places.size())};
        PackedPoints result;
        Indices place(set.cols(), -1);
        for (Index l = places.begin; l < places.end; ++l) {
            for (const Index j : points[l].support) place[j] = 0;
        }
        for (Index j = 0; j < set.cols(); ++j) {
            if (place[j] < 0) continue;
            place[j] = count_of(result.columns);
            result.columns.push_back(j);
        }
        result.coef = Matrix::Zero(count_of(result.columns), places.size());
        result.intercept.resize(places.size());
        for (Index m = 0; m < places.size(); ++m) {
            const FittedPoint& point = points[places.begin + m];
            result.intercept[m] = point.intercept;
            for (Index c = 0; c < point.coef.size(); ++c)
                result.coef(place[point.support[c]], m) = point.coef[c];
        }
        return result;
    }

    PackedPoints packed() const { return packed({0, count_of(points)}); }
};

}  // namespace detail
}  // namespace shrinkpath

#pragma once

#include <memory>

#include "shrinkpath/loss/packed_points.hpp"
#include "shrinkpath/loss/training_set.hpp"
#include "shrinkpath/path/fitted_point.hpp"

namespace shrinkpath::detail {

struct Point;

/// What a path keeps, on the penalty's scale, so that it can be relaxed.
struct ScaledPath {
    std::shared_ptr<const Point> null;
    double gradient_size = 0;
    std::vector<SparsePoint> points;
    /// Whether its penalty has no groups and no ridge part, and so needs no dependent columns.
    bool selects_singly = false;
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
    ScaledPath scaled;

    /// From the mean loss of a point.
    double deviance(double loss) const {
        if (!set.knows_deviance) return not_a_number;
        return std::max(0.0, 2 * loss * set.weight - 2 * least_loss);
    }

    void write_deviance(double loss, FittedPoint& point) const {
        point.deviance = deviance(loss);
        point.dev_ratio = null_deviance == 0 ? 0 : 1 - point.deviance / null_deviance;
    }

    /// Some points, on the union of their supports.
    PackedPoints packed(Range places) const {
        const Index size = places.size() * set.n_predictors;
        if (is_left_out) return {{}, Matrix(0, size), Vector::Zero(size), set.n_predictors};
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
        return set.n_predictors > 1 ? by_predictor(set.layout(), result.columns, result.coef)
                                    : result;
    }

    PackedPoints packed() const { return packed({0, count_of(points)}); }
};

/// One penalty's path on all the data, and on each training set.
struct PenaltyRecords {
    PathRecord whole;
    std::vector<PathRecord> splits;
};

}  // namespace shrinkpath::detail

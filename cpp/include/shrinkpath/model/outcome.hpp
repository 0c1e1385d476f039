#pragma once

#include "shrinkpath/model/results.hpp"
#include "shrinkpath/path/driver.hpp"

// From the records of a call's paths to the results that its caller sees.
namespace shrinkpath::detail {

inline Indices constant_columns(const TrainingSet& set) {
    Indices columns;
    for (Index j = 0; j < set.cols(); ++j) {
        if (set.spread[j] == 0) columns.push_back(j);
    }
    return columns;
}

inline Path make_path(const PathRecord& record, PenaltyKind kind) {
    const TrainingSet& set = record.set;
    const Index length = count_of(record.points);
    Path path;
    path.family = set.family;
    path.penalty = kind;
    path.n_obs = set.n_rows;
    path.constant_columns = constant_columns(set);
    path.stop_reason = record.stop_reason;
    path.separating_columns = record.separating;
    path.null_deviance = record.null_deviance;
    path.sample_size = set.sample_size;
    path.starts_at_null = record.starts_at_null;
    path.nothing_to_fit = record.nothing_to_fit;
    path.coef.setZero(length, set.cols());
    for (Vector* values : {&path.lambdas, &path.intercept, &path.deviance, &path.dev_ratio,
                           &path.loglik, &path.aic, &path.bic, &path.kkt}) {
        values->resize(length);
    }
    for (Labels* counts : {&path.n_nonzero, &path.n_iter, &path.n_screened}) counts->resize(length);
    path.converged.resize(length);
    const bool gaussian = set.family == Family::gaussian;
    const double n = set.sample_size, two_pi = 6.283185307179586;
    for (Index l = 0; l < length; ++l) {
        const FittedPoint& point = record.points[l];
        for (Index c = 0; c < point.coef.size(); ++c)
            path.coef(l, point.support[c]) = point.coef[c];
        path.lambdas[l] = point.lambda;
        path.intercept[l] = point.intercept;
        path.deviance[l] = point.deviance;
        path.dev_ratio[l] = point.dev_ratio;
        path.kkt[l] = point.kkt;
        path.converged[l] = point.converged;
        path.n_nonzero[l] = point.coef.size();
        path.n_iter[l] = point.n_iter;
        path.n_screened[l] = point.n_screened;
        path.loglik[l] = gaussian ? -n / 2 * (std::log(two_pi * point.deviance / n) + 1)
                                  : record.saturated - point.deviance / 2;
        const double parameters = double(point.coef.size() + set.has_intercept + gaussian);
        path.aic[l] = 2 * parameters - 2 * path.loglik[l];
        path.bic[l] = std::log(n) * parameters - 2 * path.loglik[l];
    }
    return path;
}

/// What the fits of one call give: a path per penalty, and held-out scores if there are folds.
struct Outcome {
    std::vector<PenaltyRecords> records;
    /// Per penalty, folds by lambdas: each fold's score times its weight.
    std::vector<Matrix> totals;
    Vector fold_weights;

    FoldPoints fold_points() const {
        FoldPoints points(records.size());
        for (Index k = 0; k < count_of(records); ++k) {
            for (const PathRecord& fold : records[k].folds) points[k].push_back(fold.packed());
        }
        return points;
    }

    std::vector<Path> paths(const std::vector<PenaltyKind>& kinds) const {
        std::vector<Path> all;
        for (Index k = 0; k < count_of(kinds); ++k)
            all.push_back(make_path(records[k].whole, kinds[k]));
        return all;
    }

    std::vector<CrossValidation> validations(std::vector<Path> whole, Measure measure,
                                             const Labels& folds) const {
        std::vector<CrossValidation> all(whole.size());
        for (Index k = 0; k < count_of(all); ++k) {
            CrossValidation& cv = all[k];
            Curve curve(totals[k], fold_weights, measure);
            cv.path = std::move(whole[k]);
            cv.lambda_min = cv.path.lambdas[curve.best];
            cv.lambda_1se = cv.path.lambdas[curve.simplest];
            cv.cv_mean = std::move(curve.mean);
            cv.cv_se = std::move(curve.se);
            cv.measure = measure;
            cv.n_folds = fold_weights.size();
            cv.folds = folds;
            for (Index fold = 0; fold < cv.n_folds; ++fold) {
                for (Index l = 0; l < cv.path.lambdas.size(); ++l) {
                    const FittedPoint& point = records[k].folds[fold].points[l];
                    if (!point.converged)
                        cv.failures.push_back({fold, l, point.kkt, point.separated});
                }
            }
        }
        return all;
    }
};

/// The penalties of a call that lists them, in which `options.penalty` would be ignored.
inline const std::vector<PenaltyKind>& listed(const std::vector<PenaltyKind>& kinds,
                                              const PathOptions& options) {
    require(!options.penalty || (kinds.size() == 1 && kinds[0] == *options.penalty),
            "pass a list of penalties or set options.penalty, not both");
    return kinds;
}

}  // namespace shrinkpath::detail

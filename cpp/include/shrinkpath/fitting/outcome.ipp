#include "shrinkpath/core/body.hpp"
#include "shrinkpath/fitting/outcome.hpp"
#include "shrinkpath/path/cross_validation.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY DataCounts counts_of(const TrainingSet& set, const StrataCounts& strata) {
    DataCounts counts{set.n_rows, strata.dropped_rows, strata.used, strata.dropped, {},
                      {},         strata.n_events};
    counts.n_levels = strata.absorbed.levels;
    counts.n_intercepts = strata.absorbed.rank;
    counts.n_singletons = strata.absorbed.n_singletons;
    for (const auto& [shape, count] : strata.shapes)
        counts.stratum_shapes.push_back({shape.first, shape.second, count});
    for (Index j = 0; j < set.n_features(); ++j) {
        if (set.sd[j] == 0) counts.constant_columns.push_back(j);
    }
    return counts;
}

inline Path make_path(const PathRecord& record, const StrataCounts& strata,
                      bool keeps_coef_sparse) {
    const TrainingSet& set = record.set;
    const Index length = count_of(record.points);
    Path path;
    static_cast<DataCounts&>(path) = counts_of(set, strata);
    path.stop_reason = record.stop_reason;
    path.separating_columns = set.features_of(record.separating);
    path.null_deviance = record.null_deviance;
    path.sample_size = set.sample_size;
    path.column_sd = set.sd.head(set.n_features());
    path.starts_at_null = record.starts_at_null;
    path.nothing_to_fit = record.nothing_to_fit;
    path.coef.setZero(keeps_coef_sparse ? 0 : length, set.n_features() * set.n_predictors);
    if (set.n_predictors > 1) path.class_intercepts.setZero(length, set.n_predictors);
    for (Vector* values : {&path.lambdas, &path.intercept, &path.deviance, &path.dev_ratio,
                           &path.loglik, &path.aic, &path.bic, &path.kkt}) {
        values->resize(length);
    }
    for (Labels* counts : {&path.n_nonzero, &path.n_iter, &path.n_screened}) counts->resize(length);
    path.converged.resize(length);
    const double n = set.sample_size;
    const Index intercepts = set.n_predictors == 1 ? set.has_intercept
                             : set.sd[set.n_features()] > 0
                                 ? set.n_predictors - set.family->traits.compares_predictors
                                 : 0;
    const Index others = intercepts + path.n_intercepts + set.family->traits.n_scale_parameters;
    CompressedVectors& sparse = path.detail_data;
    if (keeps_coef_sparse) {
        std::size_t entries = 0;
        for (const FittedPoint& point : record.points) entries += point.support.size();
        sparse.index.reserve(entries);
        sparse.value.reserve(entries);
    }
    const bool appends_whole = keeps_coef_sparse && set.n_predictors == 1;
    for (Index l = 0; l < length; ++l) {
        const FittedPoint& point = record.points[l];
        if (appends_whole) {
            sparse.index.insert(sparse.index.end(), point.support.begin(), point.support.end());
            sparse.value.insert(sparse.value.end(), point.coef.data(),
                                point.coef.data() + point.coef.size());
        }
        for (Index c = 0; !appends_whole && c < point.coef.size(); ++c) {
            const Index k = set.n_predictors > 1 ? set.layout().predictor_of(point.support[c]) : 0;
            if (set.n_predictors > 1 && set.layout().is_intercept(point.support[c])) {
                path.class_intercepts(l, k) = point.coef[c];
            } else if (keeps_coef_sparse) {
                sparse.add(point.support[c] - k, point.coef[c]);
            } else {
                path.coef(l, point.support[c] - k) = point.coef[c];
            }
        }
        if (keeps_coef_sparse) sparse.end_vector();
        path.lambdas[l] = point.lambda;
        path.intercept[l] = point.intercept;
        path.deviance[l] = point.deviance;
        path.dev_ratio[l] = point.dev_ratio;
        path.kkt[l] = point.kkt;
        path.converged[l] = point.converged;
        path.n_nonzero[l] = set.count_coefficients(point.support);
        path.n_iter[l] = point.n_iter;
        path.n_screened[l] = point.n_screened;
        path.loglik[l] =
            set.family->loglik(point.deviance, record.saturated, n * double(set.n_predictors));
        const double parameters = double(path.n_nonzero[l] + others);
        path.aic[l] = 2 * parameters - 2 * path.loglik[l];
        path.bic[l] = std::log(n) * parameters - 2 * path.loglik[l];
    }
    if (set.family->traits.compares_predictors)
        path.class_intercepts.colwise() -= Vector(path.class_intercepts.rowwise().mean());
    if (set.family->traits.is_relative_to_mean_row)
        path.mean_link = -std::exchange(path.intercept, Vector::Zero(length));
    if (set.family->traits.is_partial) {
        path.deviance = -2 * path.loglik;
        path.null_deviance += 2 * record.least_loss;
    }
    return path;
}

SHRINKPATH_BODY void Outcome::relax(
    const std::vector<double>& shares,
    const std::function<std::vector<PenaltyRecords>(const PenaltyRecords&)>& relaxed,
    const std::function<std::vector<Matrix>(const Indices&, const SplitPoints&)>& score) {
    for (const PenaltyRecords& own : std::exchange(records, {})) {
        for (PenaltyRecords& mixed : relaxed(own)) records.push_back(std::move(mixed));
    }
    for (const PenaltyChoice& choice : std::exchange(penalties, {})) {
        for (const double share : shares)
            penalties.push_back({choice.kind, choice.l1_ratio, share});
    }
    if (totals.empty()) return;
    SplitPoints points;
    for (Index k = 0; k < count_of(records); ++k) {
        if (penalties[k].relax == 0) continue;
        std::vector<PackedPoints>& own = points.emplace_back();
        const Range all{0, count_of(records[k].whole.points)};
        for (const PathRecord& split : records[k].splits) own.push_back(split.packed(all));
    }
    const std::vector<Matrix> plain = std::exchange(totals, {}),
                              scores = score(first_indices(test_weights.size()), points);
    for (Index k = 0, at = 0; k < count_of(records); ++k)
        totals.push_back(penalties[k].relax == 0 ? plain[k / count_of(shares)] : scores[at++]);
    searches.resize(records.size());
}

SHRINKPATH_BODY std::vector<Path> Outcome::paths() const {
    std::vector<Path> all;
    for (Index k = 0; k < count_of(records); ++k) {
        Path& path = all.emplace_back(make_path(records[k].whole, strata, keeps_coef_sparse));
        path.family = family->kind;
        path.family_parameters = family->parameters;
        path.penalty = penalties[k].kind;
        path.listed_l1_ratio = penalties[k].l1_ratio;
        path.relax = penalties[k].relax;
        if (thresholds.empty()) continue;
        path.threshold_mean = thresholds[k].mean;
        path.threshold_median = thresholds[k].median;
    }
    return all;
}

/// Splits without any points have a closed form, which needs no way down the grid.
inline void keep_only(Index place, HeldOutFits& fits) {
    fits.is_exact.setZero();
    if (fits.points[0].empty()) {
        fits.stride = fits.is_exact.size();
        return;
    }
    for (std::vector<FittedPoint>& points : fits.points) points = std::vector{points[place]};
    fits.first = place;
    fits.is_exact[place] = true;
}

SHRINKPATH_BODY double Outcome::size_of_terms(Index k, Index best) const {
    const PathRecord& whole = records[k].whole;
    Vector sd = whole.set.sd;
    for (const Index j : whole.set.intercept_columns()) sd[j] = 0;
    double most = 0;
    for (const PathRecord& split : records[k].splits) {
        const FittedPoint& point = (split.points.empty() ? whole : split).points[best];
        most = std::max(most, point.coef.cwiseAbs().dot(gather(sd, point.support)));
    }
    return test_weights.sum() * square(most);
}

SHRINKPATH_BODY std::vector<CrossValidation> Outcome::validations(
    Labels folds, std::shared_ptr<const Codes> cells,
    const std::function<HeldOutFits::Refit(Index)>& refit) {
    std::vector<Path> whole = paths();
    std::vector<CrossValidation> all(whole.size());
    for (Index k = 0; k < count_of(all); ++k) {
        CrossValidation& cv = all[k];
        Curve curve(totals[k], test_weights, measure);
        cv.path = std::move(whole[k]);
        cv.lambda_min = cv.path.lambdas[curve.best];
        cv.lambda_1se = cv.path.lambdas[curve.simplest];
        cv.cv_mean = std::move(curve.mean);
        cv.cv_se = std::move(curve.se);
        cv.measure = measure;
        cv.n_folds = test_weights.size();
        if (k + 1 < count_of(all)) cv.folds = folds;
        cv.scored = searches[k] ? searches[k]->scored() : Flags::Constant(cv.cv_mean.size(), true);
        const double terms = family->traits.is_quadratic ? size_of_terms(k, curve.best) : 0;
        HeldOutFits fits = take_splits(k, cells, cv);
        fits.best_terms = terms;
        fits.best_total = (test_weights.array() > 0).select(totals[k].col(curve.best), 0).sum();
        fits.is_exact = searches[k] ? searches[k]->exact() : cv.scored;
        // Warm starts from so few lambdas are as quick as any, and a search has convex penalties.
        constexpr Index stride_after_search = 4;
        if (searches[k]) fits.stride = stride_after_search;
        if (keeps_only_best) keep_only(curve.best, fits);
        if ((searches[k] || keeps_only_best) && refit) fits.refit = refit(k);
        cv.detail_data = std::make_shared<const HeldOutFits>(std::move(fits));
    }
    all.back().folds = std::move(folds);
    return all;
}

SHRINKPATH_BODY HeldOutFits Outcome::take_splits(Index k, std::shared_ptr<const Codes> cells,
                                                 CrossValidation& cv) {
    HeldOutFits fits{std::move(cells)};
    if (const TrainingSet& set = records[k].whole.set; set.n_predictors > 1)
        fits.classes = set.layout();
    for (Index split = 0; split < cv.n_folds; ++split) {
        PathRecord& record = records[k].splits[split];
        if (record.is_left_out) {
            cv.left_out.push_back({split, record.set.features_of(record.separating)});
            continue;
        }
        for (Index l = 0; l < count_of(record.points); ++l) {
            const FittedPoint& point = record.points[l];
            if (!point.converged) cv.failures.push_back({split, l, point.kkt, point.separated});
        }
        fits.tests.push_back(tests[split]);
        fits.points.push_back(std::move(record.points));
    }
    return fits;
}

}  // namespace shrinkpath::detail

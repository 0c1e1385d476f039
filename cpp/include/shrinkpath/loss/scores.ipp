#include "shrinkpath/core/body.hpp"
#include "shrinkpath/loss/scores.hpp"
#include "shrinkpath/risk_sets/risk_sets.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY Vector squared_errors(const RowSummary& rows, const PackedPoints& points) {
    // With -1 as the coefficient of y, the squares are a quadratic form in the lower triangle.
    // The outcomes of a joint model lie outside it.
    const MomentSums& sums = rows.sums;
    const OutcomeSums& outcomes = rows.outcomes;
    const Index size = sums.size(), width = points.n_predictors;
    Matrix coef = Matrix::Zero(size, points.coef.cols());
    for (Index c = 0; c < count_of(points.columns); ++c)
        coef.row(points.columns[c]) = points.coef.row(c);
    if (width == 1) coef.row(size - 1).setConstant(-1);
    Vector squares = Vector::Zero(coef.cols()), totals = Vector::Zero(points.count());
    for (const Index j : merged(points.columns, {size - 1})) {
        for (Index m = 0; m < coef.cols(); ++m) {
            if (coef(j, m) == 0) continue;
            const double below = dot(&sums.cross(j, j), &coef(j, m), size - j);
            squares[m] += coef(j, m) * (2 * below - sums.cross(j, j) * coef(j, m));
        }
    }
    const Vector mean = sums.mean();
    for (Index m = 0; m < coef.cols(); ++m) {
        double bias = points.intercept[m] + dot(mean.data(), &coef(0, m), size);
        if (const Index k = m % width; width > 1) {
            squares[m] +=
                outcomes.squares[k] - 2 * dot(&outcomes.cross(0, k), &coef(0, m), size - 1);
            bias -= outcomes.origin[k] + outcomes.offset[k];
        }
        totals[m / width] += std::max(squares[m], 0.0) + sums.weight * square(bias);
    }
    return totals;
}

SHRINKPATH_BODY double area_under_curve(const VectorRef& eta, const VectorRef& y,
                                        const VectorRef& weights) {
    std::vector<std::pair<double, Index>> ranked(eta.size());
    for (Index i = 0; i < eta.size(); ++i) ranked[i] = {eta[i], i};
    std::sort(ranked.begin(), ranked.end());
    double area = 0, events = 0, others = 0;
    for (Index i = 0, end = 0; i < eta.size(); i = end) {
        double tied_events = 0, tied_others = 0;
        for (end = i; end < eta.size() && !(ranked[end].first > ranked[i].first); ++end) {
            const Index row = ranked[end].second;
            tied_events += weights[row] * y[row];
            tied_others += weights[row] * (1 - y[row]);
        }
        area += tied_events * (others + tied_others / 2);
        events += tied_events;
        others += tied_others;
    }
    return area / (events * others);
}

SHRINKPATH_BODY Vector score_among_all_rows(const Observations& rows, const CellSet& test,
                                            const PackedPoints& points, Measure measure,
                                            Context& context) {
    const Range all{0, rows.design->rows()};
    Vector tested = Vector::Ones(all.size()), others = tested, totals(points.coef.cols());
    if (const double* own = rows.weights_in(test, all, tested.data()))
        tested = Eigen::Map<const Vector>(own, all.size()).eval();
    if (rows.weights) others = Eigen::Map<const Vector>(rows.weights, all.size());
    others = (tested.array() > 0).select(0, others);
    const Vector both = tested + others;
    Vector residual(all.size());
    Scratch scratch;
    const auto loss_of = [&](const double* eta, const Vector& weights) {
        return rows.response
            ->evaluate({all, {}}, {eta, weights.data(), false, residual.data(), nullptr}, scratch)
            .loss;
    };
    for_each_predictor(rows, points, context, [&](Piece, Index m, const double* eta) {
        totals[m] = measure == Measure::concordance
                        ? count_concordant(*rows.response->risk_sets(), eta, tested.data())
                        : 2 * (loss_of(eta, both) - loss_of(eta, others));
    });
    return totals;
}

SHRINKPATH_BODY Vector Scorer::totals(const PackedPoints& points, Measure measure,
                                      Context& context) const {
    if (measure == Measure::auc) return areas(points, context);
    // The squared errors of several outcomes add up to their deviance.
    if (family_.traits.form_of_y == FormOfY::outcomes) measure = Measure::deviance;
    Vector sums = Vector::Zero(points.count()), values;
    Scratch scratch;
    double least_loss = 0;
    const auto add = [&](Piece piece, Index m, double* eta) {
        const Index n = piece.rows.size();
        const double* weights = rows_.weights ? rows_.weights + piece.rows.begin : nullptr;
        values.resize(measure == Measure::deviance ? n * points.n_predictors : n);
        if (measure == Measure::deviance) {
            const BlockPoint point{eta,           weights, m == 0,
                                   values.data(), nullptr, points.n_predictors};
            const PointSums found = rows_.response->evaluate(piece, point, scratch);
            sums[m] += 2 * found.loss;
            least_loss += found.least_loss;
        } else {
            write_errors(measure, eta, piece.rows, points.n_predictors, values);
            sums[m] += weights ? dot(values.data(), weights, n) : sum_of(values.data(), n);
        }
    };
    for_each_predictor(rows_, points, context, add);
    // Rounding must not make the deviance of a perfect fit negative.
    return (sums.array() < 2 * least_loss).select(0, sums.array() - 2 * least_loss);
}

SHRINKPATH_BODY Matrix Scorer::ranking_scores(const PackedPoints& points, Range some,
                                              Context& context) const {
    const PackedPoints part{points.columns, points.coef.middleCols(some.begin, some.size()),
                            Vector::Zero(some.size())};
    Matrix scores(y_.size(), some.size());
    for_each_predictor(rows_, part, context, [&](Piece piece, Index m, const double* eta) {
        std::copy_n(eta, piece.rows.size(), &scores(piece.rows.begin, m));
    });
    return scores;
}

SHRINKPATH_BODY void Scorer::write_errors(Measure measure, double* eta, Range rows,
                                          Index n_predictors, Vector& errors) const {
    if (n_predictors > 1) {
        const Eigen::Map<const Matrix> links(eta, rows.size(), n_predictors);
        for (Index i = 0, best = 0; i < rows.size(); ++i) {
            links.row(i).maxCoeff(&best);
            errors[i] = double(best) != y_[rows.begin + i];
        }
        return;
    }
    const Eigen::Map<const Eigen::ArrayXd> fitted(eta, rows.size());
    const auto y = y_.segment(rows.begin, rows.size()).array();
    if (measure != Measure::misclassified) family_.to_means(eta, rows.size(), {}, nullptr);
    if (measure == Measure::misclassified) errors = (fitted > 0).select(1 - y, y);
    // A wild row can make a mean infinite, and its weight may be 0.
    if (measure == Measure::mse) errors = (fitted - y).square().min(largest_square);
    if (measure == Measure::mae) errors = (fitted - y).abs().min(largest_square);
    // Of a proportion, it is the mean over its trials.
    if (measure == Measure::brier) errors = (fitted - y).square() + y * (1 - y);
}

SHRINKPATH_BODY Vector Scorer::areas(const PackedPoints& points, Context& context) const {
    const Index count = points.coef.cols(), batch = 1 + most_predictors_at_once / y_.size();
    const Vector each = weights();
    Vector result(count);
    for (Index first = 0; first < count; first += batch) {
        const Matrix scores =
            ranking_scores(points, {first, std::min(first + batch, count)}, context);
        for (Index m = 0; m < scores.cols(); ++m) {
            context.checkpoint();
            result[first + m] = area_under_curve(scores.col(m), y_, each);
        }
    }
    return result * sum_of(each.data(), each.size());
}

}  // namespace shrinkpath::detail

#include "shrinkpath/core/body.hpp"
#include "shrinkpath/families/family.hpp"
#include "shrinkpath/folds/strata.hpp"
#include "shrinkpath/results/limits.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY RowMatrix prediction_rows(const Coefficients& all) {
    const bool is_whole = all.aliased.cols() + all.unbounded.cols() == 0;
    RowMatrix coef_rows = RowMatrix::Zero(is_whole ? 1 : 5 + all.rays.cols(), all.finite.size());
    coef_rows.row(0) = all.finite.array().isNaN().select(0, all.finite);
    if (all.aliased.cols() > 0) coef_rows.middleRows(1, 2) = all.aliased.transpose();
    if (all.unbounded.cols() > 0) coef_rows.middleRows(3, 2) = all.unbounded.transpose();
    if (all.rays.cols() > 0) coef_rows.bottomRows(all.rays.cols()) = all.rays.transpose();
    return coef_rows;
}

SHRINKPATH_BODY Flags rows_along(const FeatureData& x, const Matrix& space, Context& context) {
    // Directions are scaled to about one per standard deviation, so less than this is rounding.
    constexpr double least_along = 1e-4;
    if (space.cols() == 0) return Flags::Zero(x.rows());
    const RowMatrix coef_rows = space.transpose();
    const Matrix along =
        linear_predictor(x, coef_rows.leftCols(x.cols()), coef_rows.rightCols(1), {}, context);
    return along.cwiseAbs().rowwise().maxCoeff().array() > least_along;
}

class LimitPredictor {
  public:
    LimitPredictor(const FeatureData& x, const ResponseFamily& family,
                   const Eigen::Ref<const RowMatrix>& coef, const Vector& intercept,
                   const Vector& threshold, const PredictOptions& options, Context& context)
        : x_(x),
          family_(family),
          coef_(coef),
          intercept_(intercept),
          threshold_(threshold),
          options_(options),
          context_(context),
          eta_(linear_predictor(x, coef.topRows(1),
                                intercept_for(intercept.head(1), family, options.kind),
                                options.offset, context)) {}

    Vector predict() const {
        const bool in_sets = family_.traits.couples_rows && options_.kind != Prediction::link &&
                             options_.rule == Rule::top;
        return in_sets ? within_sets() : by_rows();
    }

  private:
    using Mask = Eigen::Array<bool, Eigen::Dynamic, 1>;

    static constexpr Index aliased = 1, unbounded = 3, first_ray = 5;
    /// Smaller differences along a direction are rounding.
    static constexpr double least_along_space = 1e-4, least_along_ray = 1e-6;
    /// Linear predictors at which every link, and every probability within a set, has reached its
    /// limit.
    static constexpr double distant = 800, far_behind = 200;

    Matrix along(Index first, Index count) const {
        return linear_predictor(x_, coef_.middleRows(first, count),
                                intercept_.segment(first, count), {}, context_);
    }

    Mask is_along(Index space) const {
        Matrix directions(coef_.cols() + 1, 2);
        directions << coef_.middleRows(space, 2).transpose(),
            intercept_.segment(space, 2).transpose();
        return rows_along(x_, directions, context_);
    }

    Vector converted(Matrix eta) const {
        from_link(eta, family_, threshold_, options_, context_);
        return eta;
    }

    Vector by_rows() const {
        Mask rises = is_along(unbounded), falls = rises;
        const Mask is_infinite = rises;
        for (Index ray = first_ray; ray < coef_.rows() && is_infinite.any(); ++ray) {
            const Vector slopes = along(ray, 1);
            rises = rises && slopes.array() > least_along_ray;
            falls = falls && slopes.array() < -least_along_ray;
        }
        const double end = options_.kind == Prediction::link ? infinity : distant;
        Vector values = converted(rises.select(end, falls.select(-end, eta_.array())).matrix());
        if (options_.kind == Prediction::response) values = falls.select(0, values);
        Mask is_unknown = is_infinite && !rises && !falls;
        // Within strata, only differences of the link mean anything.
        if (!family_.traits.couples_rows && !family_.traits.absorbs)
            is_unknown = is_unknown || is_along(aliased);
        return is_unknown.select(not_a_number, values);
    }

    /// For each row, how many distinct larger values its set has.
    static Vector ranks_within(const Strata& sets, const Vector& values, double tolerance) {
        Vector ranks(values.size());
        Indices rows = sets.order;
        for (Index k = 0; k < sets.count(); ++k) {
            const auto first = rows.begin() + sets.start[k], end = rows.begin() + sets.start[k + 1];
            std::sort(first, end, [&](Index a, Index b) { return values[a] > values[b]; });
            ranks[*first] = 0;
            for (auto at = first + 1; at < end; ++at)
                ranks[*at] = ranks[at[-1]] + (values[at[-1]] - values[*at] > tolerance);
        }
        return ranks;
    }

    Vector within_sets() const {
        Vector values = converted(eta_);
        const Strata sets(options_.strata);
        for (Index ray = first_ray; ray < coef_.rows(); ++ray) {
            const Vector limits =
                converted(eta_ - far_behind * ranks_within(sets, along(ray, 1), least_along_ray));
            constexpr double rounding = 1e-9;
            if (ray == first_ray) values = limits;
            values = ((values - limits).array().abs() <= rounding).select(values, not_a_number);
        }
        const Vector varies = ranks_within(sets, along(aliased, 1), least_along_space) +
                              ranks_within(sets, along(aliased + 1, 1), least_along_space);
        for (Index k = 0; k < sets.count(); ++k) {
            const Indices rows(sets.order.begin() + sets.start[k],
                               sets.order.begin() + sets.start[k + 1]);
            if (varies(rows).sum() > 0) values(rows).setConstant(not_a_number);
        }
        return values;
    }

    const FeatureData& x_;
    const ResponseFamily& family_;
    const Eigen::Ref<const RowMatrix>& coef_;
    const Vector &intercept_, &threshold_;
    const PredictOptions& options_;
    Context& context_;
    Vector eta_;
};

SHRINKPATH_BODY Vector predict_limits(const FeatureData& x, Family family,
                                      const Eigen::Ref<const RowMatrix>& coef,
                                      const Vector& intercept, const Vector& threshold,
                                      const PredictOptions& options) {
    if (coef.rows() == 1) return predict(x, family, coef, intercept, threshold, options);
    const SharedFamily made = make_family(family);
    return execute(options, x.entries() * double(coef.rows()), [&](Context& context) {
        return LimitPredictor(x, *made, coef, intercept, threshold, options, context).predict();
    });
}

SHRINKPATH_BODY Vector predict_limits(const FeatureData& x, Family family,
                                      const Coefficients& coefficients,
                                      const PredictOptions& options, const Vector& threshold) {
    require(!make_family(family)->traits.has_several_predictors,
            "a multinomial model has a probability for each class; use predict_classes");
    const RowMatrix coef_rows = prediction_rows(coefficients);
    return predict_limits(x, family, coef_rows.leftCols(coefficients.size()),
                          coef_rows.rightCols(1), threshold, options);
}

/// With d_kl the limit of class l's linear predictor less class k's, the probability of class k is
/// 1 / sum over l of e^d_kl. One infinite d_kl makes that 0, even if the others are unknown.
SHRINKPATH_BODY Matrix predict_class_limits(const FeatureData& x, Family family,
                                            const Eigen::Ref<const RowMatrix>& coef,
                                            const Vector& intercept, Index n_classes,
                                            const PredictOptions& options) {
    require(options.offset.size() == 0, "an offset has no effect on a multinomial model");
    PredictOptions of_links = options;
    of_links.kind = Prediction::link;
    if (coef.rows() == n_classes) {
        return classes_from_link(predict(x, family, coef, intercept, {}, of_links),
                                 *make_family(family), n_classes, options.kind);
    }
    RowMatrix all(coef.rows(), coef.cols() + 1);
    all << coef, intercept;
    const auto difference = [&](Index k, Index l) {
        constexpr double rounding = 1e-6;
        RowMatrix rows(all.rows() / n_classes, all.cols());
        for (Index r = 0; r < rows.rows(); ++r) {
            const auto a = all.row(r * n_classes + l).array(),
                       b = all.row(r * n_classes + k).array();
            rows.row(r) =
                ((a - b).abs() > (r > 0) * rounding * (a.abs() + b.abs())).select(a - b, 0);
        }
        return predict_limits(x, family, rows.leftCols(coef.cols()), rows.rightCols(1), {},
                              of_links);
    };
    Matrix values = Matrix::Zero(x.rows(), n_classes);
    if (options.kind == Prediction::link) {
        for (Index l = 1; l < n_classes; ++l) values.col(l) = difference(0, l);
        return values;
    }
    const auto add_odds = [](double& sum, double link) {
        sum = sum == infinity || link == infinity ? infinity : sum + std::exp(link);
    };
    for (Index k = 0; k < n_classes; ++k) {
        for (Index l = k + 1; l < n_classes; ++l) {
            const Vector links = difference(k, l);
            for (Index i = 0; i < x.rows(); ++i) {
                add_odds(values(i, k), links[i]);
                add_odds(values(i, l), -links[i]);
            }
        }
    }
    values = (1 + values.array()).inverse();
    if (options.kind == Prediction::response) return values;
    return Vector::NullaryExpr(x.rows(), [&](Index i) {
        Index best = 0;
        values.row(i).maxCoeff(&best);
        return values.row(i).hasNaN() ? not_a_number : double(best);
    });
}

}  // namespace shrinkpath::detail

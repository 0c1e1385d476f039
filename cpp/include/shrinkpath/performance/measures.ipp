#include "shrinkpath/core/body.hpp"
#include "shrinkpath/performance/censoring.hpp"
#include "shrinkpath/performance/measures.hpp"
#include "shrinkpath/performance/report.hpp"
#include "shrinkpath/performance/slope.hpp"
#include "shrinkpath/results/absorbed.hpp"

namespace shrinkpath::detail {

/// Each row's part of the `count` highest places. Rows that tie for the last of them share it.
inline Values share_of_top(const Values& scores, Index count) {
    std::vector<double> sorted(scores.begin(), scores.end());
    std::nth_element(sorted.begin(), sorted.end() - count, sorted.end());
    const double last = *(sorted.end() - count);
    const double share = double(count - (scores > last).count()) / double((scores == last).count());
    return (scores > last).cast<double>() + share * (scores == last).cast<double>();
}

/// The measures of each kind of outcome, on rows that are all in use.
class Measures {
  public:
    Measures(const PredictedRows& rows, const ResponseFamily& family, const Execution& execution,
             PerformanceReport& report)
        : rows_(rows),
          family_(family),
          execution_(execution),
          report_(report),
          y_(rows.y()),
          weights_(rows.weights_or_ones()),
          are_new_(rows.folds.size() == 0) {}

    /// `outcome` is its place among several, or -1.
    void of_measurements(Index outcome = -1) const {
        const Values predicted = rows_.link_with_offset();
        const Statistic squares = mean_of((y_ - predicted).square(), weights_);
        const double root = std::sqrt(squares.value);
        report_.add("rmse", Statistic{root, squares.influence / (2 * root)}, Kind::log, outcome);
        add_share_of_deviance(predicted, null_means(), outcome);
        if (are_new_)
            report_.add("mean_error", mean_of(y_ - predicted, weights_), Kind::wald, outcome);
        add_slope(outcome);
        report_.add_curve(std::max<Index>(outcome, 0), Ranking::of_predictions(predicted),
                          predicted, weights_, MeanOf::measurements, y_);
    }

    /// y is 0 or 1, and the rows stand for `n_trials`.
    void of_events(double n_trials) const {
        const Values eta = rows_.link_with_offset(), risk = means_of(eta);
        const Ranking ranking = Ranking::of_predictions(eta);
        const Values loss = eta.max(0) - y_ * eta + (-eta.abs()).exp().log1p();
        report_.add("auc", area(ranking, weights_ * y_, weights_ * (1 - y_)), Kind::logit);
        report_.add("brier", mean_of((y_ - risk).square(), weights_), Kind::logit);
        report_.add("log_loss", mean_of(loss, weights_), Kind::log);
        // An intercept for every m trials inflates a logistic slope by m / (m - 1) (Wright and
        // Douglas, 1977), which would hide the overfitting of a small study.
        const double factor = are_new_ ? 1 : 1 - double(rows_.folds.maxCoeff()) / n_trials;
        const Estimate slope = calibration_slope(rows_, family_, execution_);
        report_.add("slope",
                    Estimate{factor * slope.value, square(factor) * slope.variance, slope.df},
                    Kind::wald);
        add_observed_over_expected(risk);
        report_.add_curve(0, ranking, risk, weights_, MeanOf::events, y_);
    }

    /// Under a log link, e^offset is a row's exposure. Gini's index is twice the area between the
    /// diagonal and the Lorenz curve of y against exposure, in the order of the predicted rates.
    void of_counts() const {
        const Values means = means_of(rows_.link_with_offset());
        const Values exposure = rows_.offset_or_zeros().array().exp();
        const Ranking ranking = Ranking::of_predictions(rows_.link.col(0));
        add_share_of_deviance(means, null_means());
        Statistic share = area(ranking, weights_ * y_, weights_ * exposure);
        share.leverage = weights_ * y_ / (weights_ * y_).sum();
        report_.add("gini", rescaled(share, 2, -1), Kind::hull);
        add_slope();
        add_observed_over_expected(means);
        const MeanOf outcomes = family_.traits.has_dispersion ? MeanOf::amounts : MeanOf::counts;
        const Values rates = y_ / exposure, sizes = weights_ * exposure;
        report_.add_curve(0, ranking, means / exposure, sizes, outcomes, [&](const Indices& group) {
            GroupMean found = group_mean(rates(group), sizes(group));
            found.nominal_influence /= exposure(group).sqrt();
            // Other weights may be exposures, or may have any scale.
            if (rows_.weights.size() > 0 && !rows_.has_copies) found.nominal_influence.resize(0);
            return found;
        });
    }

    /// The rows get intercepts of their own, so only what the columns add to those can be judged.
    void of_absorbed() const {
        const auto with_intercepts = [&](const Vector& link) -> Values {
            return absorbed(family_.kind, link, rows_.y(), rows_.absorb, rows_.weights, execution_)
                .predict(link, rows_.absorb);
        };
        add_share_of_deviance(with_intercepts(rows_.link_with_offset()),
                              with_intercepts(rows_.offset_or_zeros()));
        add_slope();
    }

    void of_classes(Context& context) const {
        Matrix probabilities = rows_.link;
        require(y_.maxCoeff() < double(probabilities.cols()),
                "y has a class that the model does not know");
        family_.to_joint_means(probabilities);
        Values loss(y_.size()), is_right(y_.size());
        for (Index i = 0; i < y_.size(); ++i) {
            const auto eta = rows_.link.row(i).array();
            const double own = eta[Index(y_[i])], most = eta.maxCoeff();
            loss[i] = most - own + std::log((eta - most).exp().sum());
            is_right[i] = double(own == most) / double((eta == most).count());
        }
        report_.add("log_loss", mean_of(loss, weights_), Kind::log);
        report_.add("accuracy", mean_of(is_right, weights_), Kind::logit);
        for (Index k = 0; k < probabilities.cols(); ++k) {
            context.checkpoint();
            const Values predicted = probabilities.col(k);
            report_.add_curve(k, Ranking::of_predictions(predicted), predicted, weights_,
                              MeanOf::events, Values((y_ == double(k)).cast<double>()));
        }
    }

    /// Both measures are per case or event. A case is right if it is among its set's highest rows,
    /// of which there are as many as cases. A counted event is right if it is in the highest.
    void of_sets(const Strata& sets) const {
        const bool has_cases = family_.traits.has_trials;
        const auto response = family_.response({rows_.response, sets.runs(), false});
        const Values eta = rows_.link_with_offset(), scores = rounded_for_ranks(eta);
        Values loss = Values::Zero(y_.size()), residual = loss, is_top = loss, scale = loss;
        Scratch scratch;
        for (Index k = 0; k < sets.count(); ++k) {
            const Index first = sets.start[k], size = sets.rows(k).size();
            const double total = y_.segment(first, size).sum();
            const BlockPoint point{eta.data() + first, nullptr, true, &residual[first], nullptr};
            loss[first] = response->evaluate({sets.rows(k), {k, k + 1}}, point, scratch).loss;
            is_top.segment(first, size) =
                share_of_top(scores.segment(first, size), has_cases ? Index(total) : 1);
            scale.segment(first, size).fill(has_cases ? 1 : total);
        }
        report_.add("log_loss", ratio_of_sums(weights_ * loss, weights_ * y_), Kind::log);
        report_.add("accuracy", mean_of(is_top, weights_ * y_), Kind::logit);
        const Values shares = (y_ + residual) / scale;
        report_.add_curve(0, Ranking::of_predictions(shares), shares, weights_ * scale,
                          MeanOf::events, y_ / scale);
    }

    void of_times(const Vector& times, Context& context) const {
        const RiskSets sets(rows_.response, Ties::breslow);
        report_.add("concordance", concordance(sets, rows_.link_with_offset(), weights_),
                    Kind::logit);
        add_slope();
        const TimeRounding rounding({sets.times.begin(), sets.times.end()});
        for (Index k = 0; k < times.size(); ++k) {
            context.checkpoint();
            const auto stop = sets.stop.array();
            const double t = times[k];
            of_risks(k, ((stop - t).abs() <= rounding.at(t)).select(t, stop), t);
        }
    }

  private:
    using Kind = IntervalKind;

    /// The cases have had their event by time t, and the controls are all others whose state is
    /// known. Those include the rows with a competing event.
    void of_risks(Index k, const Values& stop, double t) const {
        require(stop.maxCoeff() >= t, "time ", t,
                " is past the follow-up of these rows, which ends at ", stop.maxCoeff(),
                "; choose earlier times");
        const Values risk = rows_.risks.col(k),
                     is_censored = 1 - y_ - competing_events(rows_.response).array();
        const bool has_strata = rows_.response(0, stratum_column) >= 0;
        require(risk.allFinite(), "time ", t, " is past the follow-up of the model's own rows",
                has_strata ? " in some stratum" : "",
                ", so it predicts no risk by then; choose earlier times",
                has_strata ? ", or merge the strata that end early" : "");
        const Values is_case = (stop <= t).select(y_, 0);
        const CensoringWeights censoring(stop, is_censored, weights_, t);
        const Values& known = censoring.values();
        const Ranking ranking = Ranking::of_predictions(risk);
        const auto add = [&](const char* measure, Statistic statistic) {
            report_.add(measure, censoring.with_estimation(std::move(statistic)), Kind::logit, k);
        };
        add("auc", area(ranking, known * is_case, known * (1 - is_case)));
        add("brier", mean_of((is_case - risk).square(), known));
        if (are_new_) {
            const Statistic observed = censoring.with_estimation(mean_of(is_case, known));
            report_.add("observed/expected", quotient(observed, mean_of(risk, weights_)), Kind::log,
                        k);
        }
        report_.add_curve(k, ranking, risk, weights_, MeanOf::events, [&](const Indices& group) {
            const CensoringWeights own(stop(group), is_censored(group), weights_(group), t);
            GroupMean found = group_mean(is_case(group), own.values());
            found.mean = own.with_estimation(std::move(found.mean));
            return found;
        });
    }

    Values means_of(Values eta) const {
        family_.to_means(eta.data(), eta.size(), {}, nullptr);
        return eta;
    }

    /// Those of the best intercept beside the offset, by Fisher's scoring.
    Values null_means() const {
        constexpr int most_steps = 50;
        constexpr double least_step = 1e-8;
        const bool is_linear = family_.traits.is_quadratic;
        Values eta = rows_.offset_or_zeros();
        eta += is_linear ? (weights_ * (y_ - eta)).sum() / weights_.sum()
                         : std::log((weights_ * y_).sum() / (weights_ * eta.exp()).sum());
        for (int n_steps = 0; !is_linear && rows_.offset.size() > 0 && n_steps < most_steps;
             ++n_steps) {
            const Values means = means_of(eta);
            double score = 0, information = 0;
            for (Index i = 0; i < eta.size(); ++i) {
                const AtMean row = family_.at_mean(y_[i], means[i]);
                score += weights_[i] * (y_[i] - means[i]) * row.slope / row.variance;
                information += weights_[i] * square(row.slope) / row.variance;
            }
            if (!(std::abs(score / information) > least_step)) break;
            eta += std::clamp(score / information, -1.0, 1.0);
        }
        return means_of(eta);
    }

    /// Intercepts that minimise a deviance add nothing to its influence.
    void add_share_of_deviance(const Values& means, const Values& of_null_model,
                               Index outcome = -1) const {
        const auto deviances = [&](const Values& at) -> Values {
            return Values::NullaryExpr(y_.size(), [&](Index i) {
                return weights_[i] * family_.at_mean(y_[i], at[i]).deviance;
            });
        };
        const char* name = family_.traits.is_quadratic ? "r2" : "dev_ratio";
        if (y_.minCoeff() == y_.maxCoeff())
            return report_.add(name, Estimate(), Kind::wald, outcome);
        const Values of_null = deviances(of_null_model);
        Statistic left = ratio_of_sums(deviances(means), of_null);
        left.leverage = of_null / of_null.sum();
        report_.add(name, rescaled(left, -1, 1),
                    family_.traits.is_quadratic ? Kind::wald : Kind::hull, outcome);
    }

    void add_observed_over_expected(const Values& means) const {
        if (!are_new_) return;
        report_.add("observed/expected", ratio_of_sums(weights_ * y_, weights_ * means), Kind::log);
    }

    void add_slope(Index outcome = -1) const {
        report_.add("slope", calibration_slope(rows_, family_, execution_), Kind::wald, outcome);
    }

    Statistic area(const Ranking& ranking, const Values& cases, const Values& controls) const {
        return area_within_folds(ranking, cases, controls, rows_.folds);
    }

    const PredictedRows& rows_;
    const ResponseFamily& family_;
    const Execution& execution_;
    PerformanceReport& report_;
    const Values y_, weights_;
    const bool are_new_;
};

inline void measure_each_outcome(const PredictedRows& rows, const Execution& execution,
                                 PerformanceReport& report) {
    require(rows.response.cols() == rows.link.cols(), "y has ", rows.response.cols(),
            " outcome(s) but the model has ", rows.link.cols());
    const SharedFamily linear = make_family(family_for(std::nullopt, false));
    PredictedRows one = rows;
    for (Index k = 0; k < rows.link.cols(); ++k) {
        one.response = rows.response.col(k);
        one.link = rows.link.col(k);
        Measures(one, *linear, execution, report).of_measurements(k);
    }
}

/// Makes each fold's strata and absorbed levels its own.
inline PredictedRows apart_by_fold(PredictedRows rows, const FamilyTraits& traits) {
    rows.strata = within_folds(rows.strata, rows.folds);
    for (Labels& factor : rows.absorb) factor = within_folds(factor, rows.folds);
    if (traits.form_of_y != FormOfY::times) return rows;
    auto strata = rows.response.col(stratum_column);
    strata = within_folds(strata.cast<std::int64_t>(), rows.folds).cast<double>();
    return rows;
}

/// A proportion becomes a row for its events and one for its other trials.
inline PredictedRows as_single_trials(const PredictedRows& rows) {
    Indices sources;
    std::vector<double> outcomes;
    for (Index i = 0; i < rows.size(); ++i) {
        for (const double outcome : {0.0, 1.0}) {
            if (rows.response(i, 0) == 1 - outcome) continue;
            sources.push_back(i);
            outcomes.push_back(outcome);
        }
    }
    PredictedRows trials = rows.take(sources);
    const Eigen::Map<const Values> y(outcomes.data(), trials.size());
    trials.weights = trials.weights_or_ones().array() * (y + trials.y().array() - 1).abs();
    trials.response.col(0) = y;
    if (!rows.has_copies && rows.cluster.size() == 0)
        trials.cluster = Labels::NullaryExpr(trials.size(), [&](Index i) { return sources[i]; });
    return trials;
}

SHRINKPATH_BODY Performance measure_performance(const PredictedRows& given,
                                                const ResponseFamily& family, const Vector& times,
                                                const Execution& execution) {
    const FamilyTraits& traits = family.traits;
    const bool has_times = traits.form_of_y == FormOfY::times,
               has_classes = traits.form_of_y == FormOfY::labels;
    const bool has_events = traits.has_trials && !has_times && !has_classes && !traits.has_strata;
    PredictedRows rows = apart_by_fold(given, traits);
    const UsedRows used(rows, family);
    require(!used.rows.empty(), "there is nothing to validate on: no ",
            traits.has_strata ? join("stratum has ", family.informative_stratum())
            : traits.absorbs  ? "row is left, since their own intercepts fit these perfectly"
                              : "row has a positive weight");
    if (!is_every_index(used.rows, rows.size())) rows = rows.take(used.rows);
    rows.has_copies &= rows.weights.size() > 0 && rows.cluster.size() == 0 && !traits.absorbs;
    const bool has_proportions = has_events && (rows.y().array() > 0 && rows.y().array() < 1).any();
    if (has_proportions) rows = as_single_trials(rows);
    const double n_trials =
        std::max(double(rows.size()), has_proportions || rows.has_copies ? rows.weights.sum() : 0);

    PerformanceReport report({rows.cluster.size() > 0 ? rows.cluster : used.strata,
                              rows.has_copies ? rows.weights : Vector()},
                             rows.size(), rows.folds.size() > 0);
    require(report.n_units() > 1,
            rows.cluster.size() > 0
                ? "these rows are a single cluster, which gives no interval; to judge the model in "
                  "that cluster alone, pass a cluster with a label for each row or person"
                : "validate needs at least two rows, strata or absorbed levels");
    execute(execution, 0, [&](Context& context) {
        const Measures measures(rows, family, execution, report);
        if (has_times) return measures.of_times(times, context);
        if (has_classes) return measures.of_classes(context);
        if (traits.has_several_predictors) return measure_each_outcome(rows, execution, report);
        if (traits.has_strata) return measures.of_sets(Strata(used.strata));
        if (traits.absorbs) return measures.of_absorbed();
        if (has_events) return measures.of_events(n_trials);
        return traits.is_quadratic ? measures.of_measurements() : measures.of_counts();
    });
    Performance found = report.result();
    found.n_obs = count_of(used.rows);
    return found;
}

}  // namespace shrinkpath::detail

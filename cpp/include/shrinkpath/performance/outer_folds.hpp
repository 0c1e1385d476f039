#pragma once

#include <functional>

#include "shrinkpath/fitting/in_memory.hpp"
#include "shrinkpath/performance/judging.hpp"
#include "shrinkpath/performance/measures.hpp"

namespace shrinkpath::detail {

/// Rows by linear predictors, without the offset.
inline Matrix link_of(const FeatureData& x, const LinearModel& model, const Execution& execution) {
    return execute(execution, x.entries(), [&](Context& context) {
        return linear_predictor(x, model.coef.topRows(model.n_predictors),
                                model.intercept.head(model.n_predictors), {}, context);
    });
}

/// Predicts each of a model's own rows by a fit that never saw it, not even to choose lambda.
class OuterFolds {
  public:
    using Train = std::function<LinearModel(const FeatureData&, const Roles&)>;

    OuterFolds(FeatureData x, const Roles& roles, const ResponseFamily& family,
               const ValidateOptions& options)
        : x_(std::move(x)), roles_(roles), family_(family), options_(options) {
        require(options.n_folds >= 2, "n_folds must be at least 2, not ", options.n_folds);
        if (x_.sparse()) x_.matrix = x_.sparse()->stored_by_rows(true);
        splits_rows() ? deal_copies() : deal_units();
        check_split_count(n_folds_);
    }

    Performance validate(const Train& train) const {
        Indices tested, training, test;
        std::vector<std::int64_t> folds;
        std::vector<double> copies;
        std::vector<Matrix> links, risks;
        for (Index fold = 0; fold < n_folds_; ++fold) {
            cut(fold, training, test);
            if (test.empty()) continue;
            Roles rows = roles_.take(training);
            if (copies_.size() > 0) {
                const Vector held = copies_.col(fold);
                rows.set_weights(rows.weights - gather(held, training), family_.traits);
                for (const Index i : test) copies.push_back(held[i]);
            }
            try {
                const FeatureData part = training_part(training);
                const LinearModel model = train(part, rows);
                links.push_back(link_of(x_.take_rows(test), model, options_));
                risks.push_back(options_.times.size() > 0
                                    ? risks_of(roles_.take(test), links.back(), rows,
                                               link_of(part, model, options_))
                                    : Matrix(count_of(test), 0));
            } catch (const std::invalid_argument& error) {
                fail("validate repeats the fit in ", n_folds_, " outer folds, and without fold ",
                     fold, ": ", error.what());
            }
            tested.insert(tested.end(), test.begin(), test.end());
            folds.resize(tested.size(), count_of(links) - 1);
        }
        PredictedRows rows{roles_.take(tested), stacked(links), stacked(risks), copies_.size() > 0};
        rows.folds = Eigen::Map<const Labels>(folds.data(), rows.size());
        if (rows.has_copies)
            rows.set_weights(Eigen::Map<const Vector>(copies.data(), rows.size()), family_.traits);
        Performance found = measure_performance(rows, family_, options_.times, options_);
        found.n_folds = count_of(links);
        if (rows.has_copies) found.n_obs = count_of(UsedRows(roles_, family_).rows);
        return found;
    }

  private:
    /// A table that has a row for the events of each group and one for its other people cannot be
    /// cut by rows: the fit without the one would be far off for it.
    bool splits_rows() const {
        const bool has_proportions =
            family_.traits.has_trials && (roles_.y().array() != roles_.y().array().round()).any();
        return options_.weight_type == WeightType::frequency && roles_.weights.size() > 0 &&
               roles_.weights.maxCoeff() > 1 && roles_.cluster.size() + roles_.folds.size() == 0 &&
               !family_.traits.absorbs && !has_proportions;
    }

    void deal_units() {
        FoldOptions folding;
        folding.n_folds = options_.n_folds;
        folding.seed = options_.seed;
        folding.folds = roles_.folds;
        if (roles_.folds.size() == 0) folding.cluster = roles_.cluster;
        const OrderedRows rows(roles_.with(x_), family_);
        folds_ = folds_of_rows(rows, roles_.size(), family_.traits, folding, n_folds_);
    }

    /// Puts each copy of a row or stratum into a random fold.
    void deal_copies() {
        constexpr double most_copies = 1e9;
        require(roles_.weights.sum() <= most_copies, "outer folds can share out at most ",
                most_copies, " rows, and the frequency weights add up to ", roles_.weights.sum(),
                "; validate on new rows");
        n_folds_ = options_.n_folds;
        require_memory(double(roles_.size()) * double(n_folds_), "these outer folds", "use fewer");
        copies_ = RowMatrix::Zero(roles_.size(), n_folds_);
        execute(options_, 0, [&](Context& context) {
            for (Index i = 0; i < roles_.size(); ++i) {
                context.checkpoint();
                const std::uint64_t unit = roles_.strata.size() > 0 ? roles_.strata[i] : i;
                std::uint64_t state = scramble(scramble(options_.seed) ^ unit);
                for (double left = roles_.weights[i]; left > 0; left -= 1) {
                    const std::uint64_t fold =
                        (scramble(++state) >> 32) * std::uint64_t(n_folds_) >> 32;
                    copies_(i, Index(fold)) += std::min(left, 1.0);
                }
            }
        });
    }

    /// A view gathers its rows anew in every pass, which doubles the time of a fit. So they are
    /// copied if there is room, but not for the single pass of a tall linear model.
    FeatureData training_part(const Indices& rows) const {
        FeatureData part = x_.take_rows(rows);
        const bool takes_one_pass = family_.traits.is_quadratic && part.cols() <= part.rows();
        const double bytes = sizeof(double) * double(part.rows()) * double(part.cols());
        if (part.dense() && !takes_one_pass && bytes < planning::memory_share * memory_limit())
            part.matrix = part.dense()->copied();
        return part;
    }

    /// The rows that have weight outside the fold, and those that have some in it.
    void cut(Index fold, Indices& training, Indices& test) const {
        training.resize(roles_.size());
        test.resize(roles_.size());
        Index n_training = 0, n_test = 0;
        for (Index i = 0; i < roles_.size(); ++i) {
            const double all = roles_.weights.size() > 0 ? roles_.weights[i] : 1;
            const double held = copies_.size() > 0 ? copies_(i, fold) : all * (folds_[i] == fold);
            training[n_training] = test[n_test] = i;
            n_training += all > held;
            n_test += held > 0;
        }
        training.resize(n_training);
        test.resize(n_test);
    }

    /// From the baseline hazard of the training rows. Those may end before the last of their
    /// stratum does, and their hazard then stays as it is.
    Matrix risks_of(const Roles& test, const Matrix& link, const Roles& training,
                    const Matrix& training_link) const {
        const auto strata_of = [](const Roles& rows) -> Labels {
            return rows.response.col(stratum_column).cast<std::int64_t>();
        };
        const Survival y{training.response.col(stop_column),
                         training.y() + 2 * competing_events(training.response),
                         {},
                         strata_of(training),
                         1};
        Baseline found = baseline(training_link + training.offset_or_zeros(), y, training.weights,
                                  ties_of(family_.kind));
        const Labels strata = strata_of(roles_);
        for (Index i = 0; i < roles_.size(); ++i) {
            const auto at = std::lower_bound(found.strata.begin(), found.strata.end(), strata[i]);
            require(
                at != found.strata.end() && *at == strata[i],
                "no row is left of some stratum, so it has no baseline hazard; leave out times, "
                "or merge the strata that lie in one fold");
            double& last = found.last_time[at - found.strata.begin()];
            last = std::max(last, roles_.response(i, stop_column));
        }
        return 1 - found
                       .survival(link + test.offset_or_zeros(), options_.times, strata_of(test),
                                 options_)
                       .array();
    }

    static Matrix stacked(const std::vector<Matrix>& parts) {
        Index n = 0;
        for (const Matrix& part : parts) n += part.rows();
        Matrix all(n, parts.at(0).cols());
        n = 0;
        for (const Matrix& part : parts) {
            require(
                part.cols() == all.cols(),
                "a class lies wholly in one outer fold, so no fit can predict it; merge it with "
                "another");
            if (all.size() > 0) all.middleRows(n, part.rows()) = part;
            n += part.rows();
        }
        return all;
    }

    FeatureData x_;
    const Roles& roles_;
    const ResponseFamily& family_;
    const ValidateOptions& options_;
    Index n_folds_ = 0;
    /// Either each row's fold, which is -1 if no fit uses it, or rows by folds: its copies in each.
    Labels folds_;
    RowMatrix copies_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/matrices/each_column.hpp"
#include "shrinkpath/results/hazard_errors.hpp"
#include "shrinkpath/results/risk_limit.hpp"
#include "shrinkpath/risk_sets/hazards.hpp"

namespace shrinkpath::detail {

/// Values that are added over ranges of places, and read at one. A running sum would subtract each
/// at the end of its range, and lose the digits of smaller ones. This segment tree only adds.
template <class Value>
class RangeSums {
  public:
    explicit RangeSums(Index n) : n_(n), tree_(2 * n, Value::Zero()) {}

    void add(Range places, const Value& value) {
        for (Index a = places.begin + n_, b = places.end + n_; a < b; a /= 2, b /= 2) {
            if (a % 2) tree_[a++] += value;
            if (b % 2) tree_[--b] += value;
        }
    }

    Value at(Index place) const {
        Value sum = Value::Zero();
        for (Index node = place + n_; node > 0; node /= 2) sum += tree_[node];
        return sum;
    }

  private:
    Index n_;
    std::vector<Value> tree_;
};

/// How each row moves the baseline hazard H of a fit, at fixed coefficients.
///
/// An increment of H is the weight of a time's events over the risk S of its risk set. So row i
/// moves H(t) by A_i(t), the sum up to t of (its event - its risk times the increment) / S. The
/// sandwich sums A over each cluster's rows in a stratum, which are a unit. `variance` is the sum
/// of its squares over H^2, and `covariance` that of its products with the cluster's influence on
/// the coefficients, over H (Lin and Wei, 1989). The jackknife divides A by 1 - h, where h is the
/// unit's share of the expected events in its stratum.
class HazardInfluence {
  public:
    /// The arguments are those of `hazard_errors`. The fit's coefficients must outlive it.
    HazardInfluence(const CoxSolution& fit, const TableRef& link, const Survival& y,
                    const MeanOptions& options)
        : fit_(fit),
          sets_(survival_table(y, link.rows(), options.weights), ties_of(fit.family)),
          has_clusters_(options.cluster.size() > 0),
          weights_(options.weights.size() > 0 ? options.weights : Vector::Ones(link.rows())) {
        if (has_clusters_) require_one_per_row(options.cluster.size(), link.rows(), "cluster");
        find_risks(link);
        if (fit.has_sandwich) find_units(options.cluster);
    }

    HazardErrors errors(const FeatureData& x, Context& context) const {
        const Index p = x.cols();
        require_memory(3 * double(sets_.n_times()) * double(p), "the errors of these curves",
                       "use fewer columns");
        HazardErrors found = errors_of_coefficients();
        found.means.resize(sets_.n_times(), p);
        found.covariance.resize(sets_.n_times(), fit_.has_sandwich ? p : 0);
        for_each_column(*make_design(x), first_indices(p), context,
                        [&](Index j, ColumnEntries column) {
                            found.means.col(j) = over_hazard(taken_by_risks(column));
                            if (fit_.has_sandwich) found.covariance.col(j) = with_scores(column);
                        });
        if (fit_.has_sandwich && p > 0)
            found.covariance = product(found.covariance, inverse_information(x, context), context);
        found.variance =
            fit_.has_sandwich ? sandwich_variance(context) : cumulative(slopes_.col(0));
        found.variance.array() /= hazard_.array().square();
        if (!has_one_level_) found.variance.setConstant(not_a_number);
        found.df = fit_.has_sandwich ? df_ : Vector::Constant(sets_.n_strata(), infinity);
        return found;
    }

    /// What clusters that span strata add to the variance of the sum of slopes[k] log H_k. Each
    /// H_k is taken at the time `last[k]`, or is 0 if that is -1.
    double between_strata(const Vector& slopes, const Indices& last) const {
        if (!has_clusters_ || sets_.n_strata() == 1) return 0;
        Vector factors = Vector::Zero(sets_.n_times());
        for (Index k = 0; k < sets_.n_strata(); ++k) {
            for (Index t = sets_.first_time[k]; slopes[k] != 0 && t <= last[k]; ++t)
                factors[t] = slopes[k] / hazard_[last[k]];
        }
        RiskSets::ByTime<double> terms;
        for (Index t = 0; t < sets_.n_times(); ++t) {
            terms.survivors.push_back(factors[t] * slopes_(t, 0));
            terms.failures.push_back(factors[t] * slopes_(t, 1));
        }
        Vector of_units = Vector::Zero(sets_.n_rows()), of_clusters = of_units;
        sets_.sum_by_row(terms, [&](Index i, double sum) {
            const Index t = sets_.event_time[i];
            const double own = t < 0 ? 0 : factors[t] * weights_[i] * per_event_[t],
                         moved = scale_[i] * (own - risks_[i] * sum);
            of_units[unit_[i]] += moved;
            of_clusters[cluster_[i]] += moved;
        });
        return of_clusters.squaredNorm() - of_units.squaredNorm();
    }

  private:
    /// Under separation, only the rows at the level of the events have any risk.
    void find_risks(const TableRef& link) {
        std::vector<double> of_events;
        double level = 0;
        for (const Index i : sets_.events) {
            if (weights_[i] == 0) continue;
            of_events.push_back(link(i, 0));
            if (link.cols() > 1) level = link(i, 1);
        }
        require(!of_events.empty(), "there is no event in any row");
        for (Index i = 0; link.cols() > 1 && i < link.rows(); ++i) {
            if (weights_[i] == 0 || std::abs(link(i, 1) - level) <= level_rounding) continue;
            has_one_level_ &= sets_.event_time[i] < 0;
            weights_[i] = 0;
        }
        // So far from the median event, a row has all of a risk set or none of it. The limit keeps
        // the fourth powers of the risks within a double.
        constexpr double farthest = 150;
        const auto median = of_events.begin() + count_of(of_events) / 2;
        std::nth_element(of_events.begin(), median, of_events.end());
        eta_ = (link.col(0).array() - *median).max(-farthest).min(farthest);
        risks_ = weights_.array() * eta_.array().exp();
        hazards_ = find_hazards(sets_, eta_.data(), weights_.data());
        slopes_ = hazards_->increment_slopes();
        const Vector increments =
            hazards_->log_increments().unaryExpr([](double value) { return std::exp(value); });
        hazard_ = cumulative(increments);
        Vector events = Vector::Zero(sets_.n_times());
        for (const Index i : sets_.events) events[sets_.event_time[i]] += weights_[i];
        per_event_ = (events.array() > 0).select(increments.cwiseQuotient(events), 0);
    }

    /// The identical rows that row i stands for.
    double copies(Index i) const {
        return fit_.weight_type == WeightType::frequency && weights_[i] > 0 ? weights_[i] : 1;
    }
    /// The same, if each of them is a unit.
    double units_in(Index i) const { return has_clusters_ ? 1 : copies(i); }

    void find_units(const Labels& cluster) {
        const Index n = sets_.n_rows();
        unit_.resize(n);
        std::iota(unit_.begin(), unit_.end(), 0);
        cluster_ = has_clusters_ ? code_labels(cluster).codes : unit_;
        if (has_clusters_) {
            const Labels pairs = Labels::NullaryExpr(
                n, [&](Index i) { return std::int64_t(sets_.stratum[i]) * n + cluster_[i]; });
            unit_ = code_labels(pairs).codes;
        }
        const Vector& expected = hazards_->diagonal();
        Vector of_units = Vector::Zero(n), of_strata = Vector::Zero(sets_.n_strata()),
               squares = of_strata;
        for (Index i = 0; i < n; ++i) {
            of_units[unit_[i]] += expected[i] / units_in(i);
            of_strata[sets_.stratum[i]] += expected[i];
        }
        constexpr double least_share_left = 1e-6;
        const bool is_jackknife = fit_.coefficients.df.is_jackknife;
        is_one_unit_.assign(sets_.n_strata(), false);
        scale_.setZero(n);
        for (Index i = 0; i < n; ++i) {
            const Index k = sets_.stratum[i];
            if (!(of_strata[k] > 0)) continue;
            const double share = of_units[unit_[i]] / of_strata[k];
            squares[k] += share * expected[i] / of_strata[k];
            is_one_unit_[k] |= 1 - share <= least_share_left;
            if (1 - share > least_share_left) scale_[i] = is_jackknife ? 1 / (1 - share) : 1;
        }
        df_ = Vector::NullaryExpr(sets_.n_strata(), [&](Index k) {
            return is_jackknife && !is_one_unit_[k] ? std::max(1 / squares[k] - 1, 1.0) : infinity;
        });
    }

    Vector cumulative(Vector increments) const {
        for (Index k = 0; k < sets_.n_strata(); ++k) {
            double* first = increments.data() + sets_.first_time[k];
            std::partial_sum(first, first + sets_.times_of(k).size(), first);
        }
        return increments;
    }

    Vector over_hazard(Vector increments) const {
        return (hazard_.array() > 0)
            .select(cumulative(std::move(increments)).cwiseQuotient(hazard_), 0);
    }

    /// Per time: the sum over the rows of a value times what their risk takes from the increment.
    Vector taken_by_risks(ColumnEntries v) const {
        RiskSets::ByTime<double> sums;
        sets_.sum_by_time(
            v.rows, v.count, [&](Index e) { return risks_[v.rows ? v.rows[e] : e] * v.values[e]; },
            sums);
        return Vector::NullaryExpr(sets_.n_times(), [&](Index t) {
            return slopes_(t, 0) * sums.survivors[t] + slopes_(t, 1) * sums.failures[t];
        });
    }

    /// Per time: the sum over the clusters of A times their score of this column, over H.
    Vector with_scores(ColumnEntries column) const {
        const Index n = sets_.n_rows();
        Vector values = Vector::Zero(n), scores = values;
        for (Index e = 0; e < column.count; ++e)
            values[column.rows ? column.rows[e] : e] = column.values[e];
        Vector curved = values;
        // Each thread needs its own.
        const auto hazards = find_hazards(sets_, eta_.data(), weights_.data());
        hazards->times(curved.data(), 0);
        hazards->write_scores(values.data(), curved.data(), values.data());
        for (Index i = 0; i < n; ++i) scores[cluster_[i]] += values[i] / units_in(i);
        for (Index i = 0; i < n; ++i) values[i] = scale_[i] * scores[cluster_[i]];
        Vector increments = -taken_by_risks({values.data(), nullptr, n});
        for (const Index i : sets_.events) {
            const Index t = sets_.event_time[i];
            increments[t] += values[i] * weights_[i] * per_event_[t];
        }
        return over_hazard(std::move(increments));
    }

    Matrix inverse_information(const FeatureData& x, Context& context) const {
        constexpr double least_pivot = 1e-9;
        const Index p = x.cols();
        const Vector centre =
            x.sparse() ? Vector() : Vector(transposed_times(x, weights_) / weights_.sum());
        const Matrix gram =
            hazards_->gram(*make_design(x, centre), first_indices(p), true, context);
        Cholesky factor;
        factor.factor(gram.topLeftCorner(p, p), Cholesky::IfDependent::ignore, least_pivot,
                      &context);
        Matrix inverse = Matrix::Identity(p, p);
        for (Index j = 0; j < p; ++j) {
            context.checkpoint();
            factor.solve(&inverse(0, j));
        }
        return inverse;
    }

    /// The sum of A^2 at every time, in O(n log T). Between the times at which one of its rows
    /// enters or leaves, a unit's A is z' c(t) for a fixed z. Here c is 1, minus the sum so far of
    /// the survivors' slopes, and the same weighted for rows that stay after a competing event. So
    /// the sum is c' (sum of z z') c.
    Vector sandwich_variance(Context& context) const {
        using Three = Eigen::Vector3d;
        const Vector survived = cumulative(slopes_.col(0)),
                     stayed = sets_.has_competitors()
                                  ? cumulative(slopes_.col(0).cwiseProduct(sets_.uncensored))
                                  : Vector::Zero(sets_.n_times());
        RangeSums<Eigen::Matrix3d> squares(sets_.n_times());
        const Buckets units(unit_, sets_.n_rows());
        Indices cuts;
        for (Index g = 0; g < units.count(); ++g) {
            constexpr Index units_per_checkpoint = 4096;
            if (g % units_per_checkpoint == 0) context.checkpoint();
            const Indices rows = units[g];
            if (rows.empty()) continue;
            const Range all = sets_.times_of(sets_.stratum[rows[0]]);
            cuts.assign(1, all.end);
            for (const Index i : rows)
                cuts.insert(cuts.end(), {sets_.survived[i].begin, sets_.survived[i].end});
            cuts = sorted_unique(std::move(cuts));
            RangeSums<Three> z(count_of(cuts));
            for (const Index i : rows) {
                const Range own = sets_.survived[i];
                const auto before = [&](const Vector& sums, Index t) {
                    return t > all.begin ? sums[t - 1] : 0;
                };
                const double risk = risks_[i], scale = scale_[i] / std::sqrt(units_in(i)),
                             stay = sets_.has_competitors() ? risk * sets_.stay_factor[i] : 0;
                double after = risk * (before(survived, own.begin) - before(survived, own.end)) +
                               stay * before(stayed, own.end);
                if (const Index t = sets_.event_time[i]; t >= 0)
                    after += weights_[i] * per_event_[t] - risk * slopes_(t, 1);
                const Index leaves = position_in(cuts, own.end);
                z.add({position_in(cuts, own.begin), leaves},
                      scale * Three(risk * before(survived, own.begin), risk, 0));
                z.add({leaves, count_of(cuts)}, scale * Three(after, 0, stay));
            }
            for (Index c = 0; c + 1 < count_of(cuts); ++c) {
                const Three own = z.at(c);
                squares.add({cuts[c], cuts[c + 1]}, own.lazyProduct(own.transpose()));
            }
        }
        // The A of a whole stratum is 0. If that is one unit, its events count as independent.
        Vector alone = Vector::Zero(sets_.n_times());
        for (const Index i : sets_.events) {
            const Index t = sets_.event_time[i];
            if (is_one_unit_[sets_.stratum[i]])
                alone[t] += square(weights_[i] * per_event_[t]) / copies(i);
        }
        Vector variance = cumulative(std::move(alone));
        for (Index t = 0; t < variance.size(); ++t) {
            const Three c(1, -survived[t], -stayed[t]);
            variance[t] += std::max(c.dot(squares.at(t).lazyProduct(c)), 0.0);
        }
        return variance;
    }

    HazardErrors errors_of_coefficients() const {
        const Coefficients& all = fit_.coefficients;
        const Index p = all.size();
        HazardErrors found;
        found.cov = all.cov.topLeftCorner(p, p);
        Indices constant;
        for (Index j = 0; j < p; ++j) {
            if (std::isnan(all.finite[j])) constant.push_back(j);
        }
        found.cov(constant, constant).setZero();
        const Matrix unseen = mixtures_of(Matrix::Identity(p, p)(first_indices(p), constant));
        found.undetermined.resize(p, 0);
        for (const Matrix* space : {&all.aliased, &all.unbounded, &all.fragile, &unseen}) {
            if (space->cols() == 0) continue;
            found.undetermined.conservativeResize(p, found.undetermined.cols() + space->cols());
            found.undetermined.rightCols(space->cols()) = space->topRows(p);
        }
        found.level = all.own.level;
        found.most_df = found.least_df = all.df.most;
        if (!all.df.vary() || p == 0) return found;
        found.least_df = all.df.of_coefficients.head(p).minCoeff();
        found.inverse_information = all.df.inverse_information.topLeftCorner(p, p);
        found.squared_shares = all.df.squared_shares.topLeftCorner(p, p);
        return found;
    }

    const CoxSolution fit_;
    const RiskSets sets_;
    const bool has_clusters_;
    bool has_one_level_ = true;
    /// Per row. A risk includes its weight.
    Vector weights_, eta_, risks_;
    std::unique_ptr<Hazards> hazards_;
    /// Per time: H, its increment for each unit of the events' weight, and `increment_slopes`.
    Vector hazard_, per_event_;
    Matrix slopes_;
    /// Of a sandwich, per row: its cluster, its unit, and what its A is multiplied by.
    Codes cluster_, unit_;
    Vector scale_;
    /// Per stratum.
    std::vector<char> is_one_unit_;
    Vector df_;
};

}  // namespace shrinkpath::detail

#include "shrinkpath/core/body.hpp"
#include "shrinkpath/inference/proportional_hazards.hpp"
#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/matrices/weighted_gram.hpp"
#include "shrinkpath/results/risk_limit.hpp"
#include "shrinkpath/risk_sets/hazards.hpp"

namespace shrinkpath::detail {

/// At each time of the `sets`: one less the Kaplan-Meier curve just before it, of all strata
/// together. That is the scale of time of `survival::cox.zph`. Null `copies` are 1 of each row.
inline Vector failed_before(const RiskSets& sets, Matrix response, const double* copies) {
    response.col(stratum_column).setZero();
    const RiskSets pooled(response, sets.ties);
    RiskSets::ByTime<double> counts;
    pooled.sum_by_time(
        nullptr, pooled.n_rows(), [&](Index i) { return copies ? copies[i] : 1; }, counts);
    Vector surviving = Vector::Ones(pooled.n_times() + 1);
    for (Index t = 0; t < pooled.n_times(); ++t) {
        const double left = counts.survivors[t], failed = counts.failures[t];
        surviving[t + 1] = failed > 0 ? surviving[t] * left / (left + failed) : surviving[t];
    }
    return sets.times.unaryExpr([&](double time) {
        return 1 - surviving[std::lower_bound(pooled.times.begin(), pooled.times.end(), time) -
                             pooled.times.begin()];
    });
}

/// Whether column j was neither constant nor aliased.
inline bool was_fitted(const Coefficients& all, Index j) {
    return !std::isnan(all.own.coef[j]) || !all.unbounded.row(j).isZero(0);
}

/// The model gains a column g(t) x for each x. Their score, less what the fitted coefficients
/// explain of it, is u_g - I_g I^-1 u, and has the variance I_gg - I_g I^-1 I_g.
class TimeTrends {
  public:
    TimeTrends(const OrderedRows& rows, const RiskSets& sets, const CoxSolution& fit,
               Context& context)
        : rows_(rows),
          sets_(sets),
          copies_(fit.weight_type == WeightType::frequency ? data_or_null(rows.weights) : nullptr),
          context_(context),
          values_(sets.n_rows()),
          eta_(limiting_link(link_and_levels(rows.x, finite_part_and_rays(fit.coefficients),
                                             rows.offset, context))),
          time_(failed_before(sets, rows.response, copies_)) {
        const auto plain = make_design(rows.x);
        Vector means = Vector::Zero(rows.x.cols());
        for (Index j = 0; j < means.size(); ++j) {
            if (!was_fitted(fit.coefficients, j)) continue;
            columns_.push_back(j);
            read_column(*plain, j);
            if (!plain->is_sparse()) means[j] = values_.mean();
        }
        design_ = make_design(rows.x, means);
        // Under separation, the risk sets of the limit say nothing about some of the columns.
        factor_.factor(information(*hazards(nullptr)), Cholesky::IfDependent::ignore, least_pivot);
    }

    /// The test of each group of columns. With `units`, a code for each row, the variance is the
    /// sandwich over them.
    std::vector<Test> tests(const std::vector<Indices>& groups, const Codes& units, bool are_rows) {
        const Index n_units = units.empty() ? 1 : *std::max_element(units.begin(), units.end()) + 1;
        const auto plain = hazards(nullptr), trend = hazards(time_.data());
        const Matrix mixed = information(*trend);
        Matrix explained = mixed;
        for (Index c = 0; c < explained.cols(); ++c) factor_.solve(&explained(0, c));
        Matrix scores = sum_scores(*trend, units, n_units) -
                        product(sum_scores(*plain, units, n_units), explained, context_);
        const Vector score = scores.colwise().sum(), squares = time_.cwiseAbs2();
        for (Index i = 0; are_rows && copies_ && i < n_units; ++i) {
            if (copies_[i] > 0) scores.row(i) /= std::sqrt(copies_[i]);
        }
        const Matrix variance = units.empty() ? Matrix(information(*hazards(squares.data())) -
                                                       cross_product(mixed, explained, context_))
                                              : cross_product(scores, scores, context_);
        std::vector<Test> found;
        for (const Indices& group : groups) {
            Test test = test_of(places_of(group), score, variance);
            // As many columns as units give the number of units, whatever the data.
            if (!units.empty() && !(are_rows && copies_) && test.df >= n_units)
                test.statistic = test.p_value = not_a_number;
            found.push_back(test);
        }
        return found;
    }

  private:
    /// The share of its variance that a column must keep. With all events at one time, none does.
    static constexpr double least_pivot = 1e-9;

    Indices places_of(const Indices& group) const {
        Indices places;
        for (const Index j : group) {
            const Index c = position_in(columns_, j);
            if (c < count_of(columns_) && columns_[c] == j && !factor_.ignores(c))
                places.push_back(c);
        }
        return places;
    }

    static Test test_of(const Indices& places, const Vector& score, const Matrix& variance) {
        Cholesky factor;
        factor.factor(variance(places, places), Cholesky::IfDependent::ignore, least_pivot);
        const Vector own = gather(score, places);
        Vector solved = own;
        factor.solve(solved.data());
        Index df = 0;
        for (Index c = 0; c < own.size(); ++c) df += !factor.ignores(c);
        return make_test(dot(own, solved), df, infinity);
    }

    void read_column(const Design& design, Index j) {
        const ColumnEntries column = design.column(j, values_.data());
        if (column.rows) values_.setZero();
        for (Index e = 0; e < column.count; ++e)
            values_[column.rows ? column.rows[e] : e] = column.values[e];
    }

    std::unique_ptr<Hazards> hazards(const double* factors) const {
        return find_hazards(sets_, eta_.data(), data_or_null(rows_.weights), factors);
    }

    Matrix information(const Hazards& at) const {
        const Index k = count_of(columns_);
        return at.gram(*design_, columns_, true, context_).topLeftCorner(k, k);
    }

    /// Units by columns.
    Matrix sum_scores(const Hazards& at, const Codes& units, Index n_units) {
        Matrix sums = Matrix::Zero(n_units, count_of(columns_));
        for (Index c = 0; c < sums.cols(); ++c) {
            context_.checkpoint();
            read_column(*design_, columns_[c]);
            Vector curved = values_;
            at.times(curved.data(), 0);
            at.write_scores(values_.data(), curved.data(), values_.data());
            for (Index i = 0; i < values_.size(); ++i)
                sums(units.empty() ? 0 : units[i], c) += values_[i];
        }
        return sums;
    }

    const OrderedRows& rows_;
    const RiskSets& sets_;
    const double* copies_;
    Context& context_;
    Vector values_, eta_, time_;
    Indices columns_;
    std::shared_ptr<const Design> design_;
    /// Of the information.
    Cholesky factor_;
};

SHRINKPATH_BODY std::vector<Test> test_proportional_hazards(const GivenRows& given,
                                                            const Labels& cluster,
                                                            const CoxSolution& fit,
                                                            std::vector<Indices> groups,
                                                            const Execution& execution) {
    const SharedFamily family = make_family(fit.family);
    require(family->traits.form_of_y == FormOfY::times,
            "only a Cox fit has proportional hazards to test");
    const Index n = given.x.rows(), p = fit.coefficients.size();
    require(p == given.x.cols(), "X has ", given.x.cols(), " columns but the model has ", p);
    require_finite(given.x);
    const OrderedRows rows(given, *family);
    const auto response = family->response({rows.response, {}, true});
    const bool by_rows = fit.has_sandwich && cluster.size() == 0;
    Codes units;
    if (fit.has_sandwich) {
        if (!by_rows) require_one_per_row(cluster.size(), n, "cluster");
        units = code_labels(by_rows ? Labels::LinSpaced(n, 0, n - 1) : cluster).codes;
    }
    groups.push_back(first_indices(p));
    return execute(execution, given.x.entries() * double(p), [&](Context& context) {
        return TimeTrends(rows, *response->risk_sets(), fit, context).tests(groups, units, by_rows);
    });
}

}  // namespace shrinkpath::detail

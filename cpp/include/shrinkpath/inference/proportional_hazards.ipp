#include "shrinkpath/core/body.hpp"
#include "shrinkpath/inference/proportional_hazards.hpp"
#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/loss/weighted_gram.hpp"

namespace shrinkpath::detail {

/// At each time of the `sets`: one less the Kaplan-Meier curve just before it, of all strata
/// together and without weights. That is the scale of time of `survival::cox.zph`.
inline Vector failed_before(const RiskSets& sets, Matrix response) {
    response.col(stratum_column).setZero();
    const RiskSets pooled(response, sets.ties);
    RiskSets::ByTime<double> counts;
    pooled.sum_by_time(nullptr, pooled.n_rows(), [](Index) { return 1.0; }, counts);
    Vector surviving = Vector::Ones(pooled.n_times() + 1);
    for (Index t = 0; t < pooled.n_times(); ++t)
        surviving[t + 1] =
            surviving[t] * counts.survivors[t] / (counts.survivors[t] + counts.failures[t]);
    return sets.times.unaryExpr([&](double time) {
        return 1 - surviving[std::lower_bound(pooled.times.begin(), pooled.times.end(), time) -
                             pooled.times.begin()];
    });
}

/// The model gains a column g(t) x for each x. Their score, less what the fitted coefficients
/// explain of it, is u_g - I_g I^-1 u, and has the variance I_gg - I_g I^-1 I_g.
class TimeTrends {
  public:
    TimeTrends(const OrderedRows& rows, const RiskSets& sets, const Indices& columns,
               const Vector& coef, Context& context)
        : rows_(rows), sets_(sets), columns_(columns), context_(context), values_(sets.n_rows()) {
        const auto plain = make_design(rows.x);
        Vector means = Vector::Zero(rows.x.cols());
        eta_ = rows.offset.size() > 0 ? Vector(rows.offset) : Vector::Zero(values_.size());
        for (const Index j : columns) {
            read_column(*plain, j);
            if (!plain->is_sparse()) means[j] = values_.mean();
            eta_ += coef[j] * values_;
        }
        design_ = make_design(rows.x, means);
        time_ = failed_before(sets, rows.response);
    }

    /// With `units`, a code for each row, the variance is the sandwich over them.
    std::pair<Vector, Matrix> score_and_variance(const Codes& units) {
        const Index k = count_of(columns_);
        const Index n_units = units.empty() ? 1 : *std::max_element(units.begin(), units.end()) + 1;
        const Vector squares = time_.cwiseAbs2();
        const auto plain = hazards(nullptr), trend = hazards(time_.data());
        const Matrix mixed = information(*trend);
        Cholesky factor;
        factor.factor(information(*plain), Cholesky::IfDependent::ignore);
        Matrix explained = mixed;
        for (Index c = 0; c < k; ++c) factor.solve(&explained(0, c));
        const Matrix scores = sum_scores(*trend, units, n_units) -
                              product(sum_scores(*plain, units, n_units), explained, context_);
        return {scores.colwise().sum(), units.empty()
                                            ? Matrix(information(*hazards(squares.data())) -
                                                     cross_product(mixed, explained, context_))
                                            : cross_product(scores, scores, context_)};
    }

  private:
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
        return risk_gram(*design_, columns_, at, false, context_).topLeftCorner(k, k);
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
    const Indices& columns_;
    Context& context_;
    std::shared_ptr<const Design> design_;
    Vector values_, eta_, time_;
};

SHRINKPATH_BODY std::vector<Test> test_proportional_hazards(const GivenRows& given,
                                                            const Labels& cluster,
                                                            const CoxSolution& fit,
                                                            std::vector<Indices> groups,
                                                            const Execution& execution) {
    const SharedFamily family = make_family(fit.family);
    require(family->traits.has_risk_sets, "only a Cox fit has proportional hazards to test");
    require(fit.coef.size() == given.x.cols(), "X has ", given.x.cols(),
            " columns but the model has ", fit.coef.size());
    require(!fit.coef.array().isInf().any(),
            "the fit has an infinite coefficient, so its hazards cannot be tested; use firth=True");
    require_finite(given.x);
    const OrderedRows rows(given, *family);
    const auto response = family->response({rows.response, {}, true});
    Indices columns;
    for (Index j = 0; j < fit.coef.size(); ++j) {
        if (!std::isnan(fit.coef[j])) columns.push_back(j);
    }
    // The information grows with sampling weights, and the evidence does not.
    Codes units;
    if (fit.weight_type == WeightType::sampling) {
        if (cluster.size() > 0) require_one_per_row(cluster.size(), rows.y.size(), "cluster");
        units =
            code_labels(cluster.size() > 0 ? cluster
                                           : Labels::LinSpaced(rows.y.size(), 0, rows.y.size() - 1))
                .codes;
    }
    return execute(execution, given.x.entries() * double(columns.size()), [&](Context& context) {
        const auto [score, variance] =
            TimeTrends(rows, *response->risk_sets(), columns, fit.coef, context)
                .score_and_variance(units);
        groups.push_back(columns);
        std::vector<Test> tests;
        for (const Indices& group : groups) {
            Indices places;
            for (const Index j : group) {
                if (std::binary_search(columns.begin(), columns.end(), j))
                    places.push_back(position_in(columns, j));
            }
            // With all events at one time, nothing is left.
            constexpr double least_share = 1e-9;
            Cholesky factor;
            factor.factor(variance(places, places), Cholesky::IfDependent::ignore, least_share);
            const Vector own = gather(score, places);
            Vector solved = own;
            factor.solve(solved.data());
            Index df = 0;
            for (Index c = 0; c < own.size(); ++c) df += !factor.ignores(c);
            tests.push_back(make_test(dot(own, solved), df, infinity));
        }
        return tests;
    });
}

}  // namespace shrinkpath::detail

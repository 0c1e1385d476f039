#include "shrinkpath/core/body.hpp"
#include "shrinkpath/results/baseline_lookup.hpp"
#include "shrinkpath/results/distributions.hpp"
#include "shrinkpath/results/hazard_influence.hpp"

namespace shrinkpath {
namespace detail {

SHRINKPATH_BODY HazardErrors hazard_errors(const CoxSolution& fit, const FeatureData& x,
                                           const TableRef& link, const Survival& y,
                                           const MeanOptions& options) {
    const double p = double(x.cols());
    return execute(options, x.entries() * (fit.has_sandwich ? p : 1), [&](Context& context) {
        return HazardInfluence(fit, link, y, options).errors(x, context);
    });
}

/// The variances of log H(t | x), with their degrees of freedom. A form in x - m(t) splits into
/// one of the row, one of the time and their product, so none is summed for each pair.
class CurveVariances {
  public:
    CurveVariances(const HazardErrors& errors, FeatureData x, Index n_times, Context& context)
        : variances(Matrix::Constant(x.rows(), n_times, not_a_number)),
          df(Matrix::Constant(x.rows(), n_times, errors.most_df)),
          errors_(errors),
          context_(context),
          x_(std::move(x)),
          centre_(Vector::Zero(x_.cols())) {
        if (x_.sparse()) x_.matrix = x_.sparse()->stored_by_rows(true);
        // Without a centre, a column that is far from 0 would cancel in those parts.
        if (!x_.sparse() && errors.means.rows() > 0)
            centre_ = errors.means.bottomRows(1).transpose();
        for (const Matrix* form :
             {&errors.cov, &errors.inverse_information, &errors.squared_shares}) {
            if (!forms_.empty() && form->size() == 0) break;
            forms_.emplace_back(
                form, quadratic_forms(x_, x_.sparse() ? Vector() : centre_, *form, context));
        }
    }

    Matrix variances, df;

    /// For the `rows` of stratum k, in some `columns`, at each of which its last event is at
    /// `last`.
    void find(Index k, const Indices& rows, const Indices& columns, const Indices& last) {
        if (rows.empty() || columns.empty()) return;
        const FeatureData x = count_of(rows) == x_.rows() ? x_ : x_.take_rows(rows);
        const Indices all = first_indices(x.cols());
        const Matrix means = errors_.means(last, all).transpose();
        std::vector<Matrix> values;
        for (const auto& [form, of_rows] : forms_)
            values.push_back(forms_about(means, x, *form, gather(of_rows, rows)));
        Matrix total = values[0];
        if (errors_.covariance.cols() > 0)
            total += 2 * products_about(means, x, errors_.covariance(last, all).transpose());
        constexpr double least_along = 1e-4;  // as in `rows_along`
        for (Index d = 0; d < errors_.undetermined.cols(); ++d) {
            const Matrix along =
                products_about(means, x, errors_.undetermined.col(d).replicate(1, means.cols()));
            total = (along.array().abs() > least_along).select(not_a_number, total);
        }
        const DegreesOfFreedom of_fit{errors_.most_df};
        for (Index c = 0; c < total.cols(); ++c) {
            const double own = errors_.variance[last[c]];
            for (Index r = 0; r < total.rows(); ++r) {
                const double of_coefficients =
                    values.size() > 1
                        ? of_fit.of_contrast(errors_.least_df, values[1](r, c), values[2](r, c))
                        : of_fit.most;
                variances(rows[r], columns[c]) = own + total(r, c);
                df(rows[r], columns[c]) = PooledDf()
                                              .add(own, errors_.df[k])
                                              .add(values[0](r, c), of_coefficients)
                                              .at_most(of_fit.most);
            }
        }
    }

  private:
    /// Rows by times: (x - m)' v, for each time's column of `means` and of `vectors`.
    Matrix products_about(const Matrix& means, const FeatureData& x, const Matrix& vectors) const {
        return linear_predictor(x, RowMatrix(vectors.transpose()),
                                -means.cwiseProduct(vectors).colwise().sum().transpose(), {},
                                context_);
    }

    /// (x - m)' S (x - m), from each row's own form about the centre c. With d = m - c, it is that
    /// less 2 (x - m)' S d and d' S d.
    Matrix forms_about(const Matrix& means, const FeatureData& x, const Matrix& form,
                       const Vector& of_rows) const {
        const Matrix moves = means.colwise() - centre_,
                     images = cross_product(form, moves, context_);
        Matrix values = -2 * products_about(means, x, images);
        values.colwise() += of_rows;
        values.rowwise() -= moves.cwiseProduct(images).colwise().sum();
        return values;
    }

    const HazardErrors& errors_;
    Context& context_;
    FeatureData x_;
    Vector centre_;
    std::vector<std::pair<const Matrix*, Vector>> forms_;
};

inline void require_errors(const Baseline& baseline, Index p) {
    const HazardErrors& errors = baseline.detail_errors;
    require(errors.df.size() > 0, "only the baseline of an unpenalised fit has intervals");
    require(errors.cov.rows() == p, "X has ", p, " columns but the model has ", errors.cov.rows());
    const Index n = baseline.times.size(), q = errors.inverse_information.rows();
    const auto is = [](const Matrix& a, Index rows, Index cols) {
        return a.rows() == rows && a.cols() == cols;
    };
    require(errors.df.size() == baseline.last_time.size() && errors.variance.size() == n &&
                is(errors.means, n, p) &&
                (errors.covariance.cols() == 0 || is(errors.covariance, n, p)) &&
                is(errors.cov, p, p) && errors.undetermined.rows() == p && (q == 0 || q == p) &&
                is(errors.inverse_information, q, q) && is(errors.squared_shares, q, q),
            "the parts of this baseline do not fit together");
}

}  // namespace detail

SHRINKPATH_BODY Baseline baseline(const Fit& fit, const Features& x, const Survival& y,
                                  const MeanOptions& options) {
    const detail::CoxSolution solution = detail::solution_with_clusters(fit, options.cluster);
    const Matrix link =
        detail::hazard_link_of(fit.detail_data, x.detail_data(), options.offset, options);
    Baseline found =
        baseline(link, y, options.weights, detail::ties_of(fit.family), fit.weight_type);
    found.detail_errors = detail::hazard_errors(solution, x.detail_data(), link, y, options);
    return found;
}

SHRINKPATH_BODY Band Baseline::interval(const Features& x, const detail::TableRef& link,
                                        const VectorRef& at, const Labels& of_rows,
                                        std::optional<double> at_level,
                                        const Execution& execution) const {
    using namespace detail;
    require_errors(*this, x.cols());
    require_one_per_row(link.rows(), x.rows(), "the link");
    const double level = at_level.value_or(detail_errors.level);
    critical_value(level, infinity);  // it checks the level
    constexpr double matrices = 10;
    require_memory(matrices * double(x.rows()) * double(at.size()), "these intervals",
                   "ask for fewer times");
    const Matrix hazards = cumulative_hazard(link, at, of_rows, execution);
    if (hazards.size() == 0) return {hazards, hazards};
    const Buckets by_stratum(places_of_strata(strata, of_rows, x.rows()), last_time.size());
    const BaselineTimes lookup(*this);
    const double operations = x.detail_data().entries() * double(x.cols() + at.size());
    return execute(execution, operations, [&](Context& context) {
        CurveVariances found(detail_errors, x.detail_data(), at.size(), context);
        for (Index k = 0; k < by_stratum.count(); ++k) {
            const Indices rows = by_stratum[k];
            Indices columns, last;
            for (Index c = 0; !rows.empty() && c < at.size(); ++c) {
                if (const Index t = lookup.last_event(k, at[c]); t >= 0) {
                    columns.push_back(c);
                    last.push_back(t);
                }
            }
            context.checkpoint();
            found.find(k, rows, columns, last);
        }
        const Vector critical =
            critical_values(level, Eigen::Map<const Vector>(found.df.data(), found.df.size()));
        Band band{hazards, hazards};
        for (Index e = 0; e < hazards.size(); ++e) {
            const bool is_known = hazards(e) > 0 && hazards(e) < infinity && found.variances(e) > 0;
            const double factor =
                is_known ? std::exp(critical[e] * std::sqrt(found.variances(e))) : not_a_number;
            band.lower(e) = std::exp(-hazards(e) * factor);
            band.upper(e) = std::exp(-hazards(e) / factor);
        }
        return band;
    });
}

}  // namespace shrinkpath

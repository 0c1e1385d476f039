#pragma once

#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/data/checks.hpp"
#include "shrinkpath/data/folds.hpp"
#include "shrinkpath/loss/conditional.hpp"
#include "shrinkpath/loss/scores.hpp"

namespace shrinkpath {

/// `label` is Python's "class".
enum class Prediction { response, link, label };

/// How a conditional model labels rows: each set's highest ones, or by a threshold from the
/// training strata, which is their mean or (the committee's vote) their median.
enum class Rule { top, mean, committee };

struct PredictOptions : Execution {
    Prediction kind = Prediction::response;
    /// Per row; may be empty.
    Vector offset;
    /// For a conditional model: a label per row, and its set's number of cases (by default 1).
    Labels strata, n_cases;
    Rule rule = Rule::top;
};

namespace detail {

/// intercept + X coef + offset, rows by points, for `coef` of points by columns.
inline Matrix linear_predictor(const FeatureData& x, const Eigen::Ref<const RowMatrix>& coef,
                               const Vector& intercept, const Vector& offset, Context& context) {
    require(x.cols() == coef.cols(), "X has ", x.cols(), " columns but the model has ",
            coef.cols());
    require(intercept.size() == coef.rows() && coef.rows() > 0,
            "there must be an intercept per point");
    if (offset.size() > 0) require_one_per_row(offset.size(), x.rows(), "offset");
    require_finite(offset, "offset");
    require_memory(double(x.rows()) * double(coef.rows()), "these predictions",
                   "ask for fewer lambdas");
    Indices used;
    for (Index j = 0; j < x.cols(); ++j) {
        if ((coef.col(j).array() != 0).any()) used.push_back(j);
    }
    const auto design = make_design(x);
    Matrix eta(x.rows(), coef.rows());
    const auto is_finite_on = [&](const Indices& columns) {
        PackedPoints points{columns, Matrix(count_of(columns), coef.rows()), intercept};
        for (Index c = 0; c < count_of(columns); ++c) points.coef.row(c) = coef.col(columns[c]);
        const Index slices = slices_for(context, x.entries() * double(coef.rows()), x.rows() / 64);
        parallel_for(context, slices, [&](Index s) {
            for_each_prediction(*design, points, slice_of(x.rows(), slices, s), context,
                                [&](Range rows, const Matrix& part) {
                                    eta.middleRows(rows.begin, rows.size()) = part;
                                });
        });
        if (offset.size() > 0) eta.colwise() += offset;
        return std::isfinite(eta.sum());
    };
    // Whole rows are multiplied where they lie, but a gap in an unused column must not count.
    const bool whole = !used.empty() && design->reads_all_for(count_of(used), coef.rows());
    if ((whole && is_finite_on(first_indices(x.cols()))) || is_finite_on(used)) return eta;
    require_finite(x, used);
    fail("the linear predictor overflows; rescale X");
}

/// The new sets of a conditional prediction.
class NewStrata {
  public:
    NewStrata(const Labels& strata, const Labels& n_cases, Index rows)
        : coded_(code_labels(strata)), sets_(coded_.codes, count_of(coded_.labels)) {
        require(strata.size() > 0 || rows == 0,
                "this prediction needs strata; only the link does not");
        require_one_per_row(strata.size(), rows, "strata");
        if (n_cases.size() > 0) require_one_per_row(n_cases.size(), rows, "n_cases");
        for (Index k = 0; k < sets_.count(); ++k) {
            const Index first = sets_.items[sets_.start[k]], size = runs()[k].size();
            cases_.push_back(n_cases.size() > 0 ? n_cases[first] : 1);
            require(cases_[k] >= 0 && cases_[k] <= size, "n_cases is ", cases_[k],
                    " in the stratum of row ", first, ", which has ", size, " row(s)");
            for (Index at = sets_.start[k]; n_cases.size() > 0 && at < sets_.start[k + 1]; ++at) {
                require(n_cases[sets_.items[at]] == cases_[k],
                        "n_cases must be constant within each stratum, but rows ", first, " and ",
                        sets_.items[at], " differ");
            }
        }
    }

    /// Replaces each linear predictor by the row's chance of being one of its set's cases.
    void to_probabilities(Eigen::Ref<Vector> eta) const {
        if (eta.size() == 0) return;
        const Vector sorted = gather(eta, sets_.items);
        Vector in(eta.size()), out(eta.size());
        Scratch scratch;
        inclusion_probabilities({runs(), cases_.data(), nullptr, nullptr}, sorted.data(), in.data(),
                                out.data(), scratch);
        for (Index at = 0; at < eta.size(); ++at)
            eta[sets_.items[at]] = std::clamp(in[at], 0.0, 1.0);
    }

    /// Replaces them by 1 for each set's highest rows, the earlier of any that tie, and else 0.
    void to_labels(Eigen::Ref<Vector> eta) const {
        Indices rows = sets_.items;
        for (Index k = 0; k < sets_.count(); ++k) {
            const auto first = rows.begin() + sets_.start[k],
                       end = rows.begin() + sets_.start[k + 1];
            std::nth_element(first, first + cases_[k], end, [&](Index a, Index b) {
                return eta[a] != eta[b] ? eta[a] > eta[b] : a < b;
            });
            for (auto at = first; at < end; ++at) eta[*at] = at < first + cases_[k];
        }
    }

  private:
    RowRuns runs() const { return {sets_.start.data(), sets_.count()}; }

    CodedLabels coded_;
    Buckets sets_;
    Indices cases_;
};

/// Turns linear predictors into what `options` asks for. `thresholds` has one per point for a rule.
inline void from_link(Matrix& eta, Family family, const Vector& thresholds,
                      const PredictOptions& options, Context& context) {
    const bool labels = options.kind == Prediction::label;
    require(options.rule == Rule::top || (labels && family == Family::conditional),
            "rule applies only to the classes of a conditional model");
    require(!labels || family != Family::gaussian, "a gaussian model has no classes to predict");
    if (options.kind == Prediction::link || family == Family::gaussian) return;
    if (options.rule != Rule::top) {
        require(thresholds.size() == eta.cols(), "this model has no thresholds for that rule");
        for (Index m = 0; m < eta.cols(); ++m)
            eta.col(m) = (eta.col(m).array() > thresholds[m]).cast<double>();
    } else if (family == Family::conditional) {
        const NewStrata sets(options.strata, options.n_cases, eta.rows());
        parallel_for(context, eta.cols(), [&](Index m) {
            context.checkpoint();
            labels ? sets.to_labels(eta.col(m)) : sets.to_probabilities(eta.col(m));
        });
    } else if (labels) {
        eta = (eta.array() > 0).cast<double>();
    } else {
        Vector unused(eta.rows());
        for (Index m = 0; m < eta.cols(); ++m) {
            double* values = eta.data() + m * eta.rows();
            run_kernel<LogisticKernel>(values, 0.0, eta.rows(), values, unused.data());
        }
    }
}

inline Matrix predict(const FeatureData& x, Family family, const Eigen::Ref<const RowMatrix>& coef,
                      const Vector& intercept, const Vector& thresholds,
                      const PredictOptions& options) {
    return execute(options, x.entries() * double(coef.rows()), [&](Context& context) {
        Matrix eta = linear_predictor(x, coef, intercept, options.offset, context);
        from_link(eta, family, thresholds, options, context);
        return eta;
    });
}

}  // namespace detail
}  // namespace shrinkpath

#pragma once

#include "shrinkpath/path/grid.hpp"
#include "shrinkpath/path/point_search.hpp"
#include "shrinkpath/path/record.hpp"

namespace shrinkpath::detail {

/// Gives `fitted` the coefficients of b, of which only the `support` and the intercept are read.
inline void write_coefficients(const Problem& problem, const Vector& b, const Indices& support,
                               FittedPoint& fitted) {
    fitted.support = problem.coordinates.columns_among(support);
    fitted.coef.resize(count_of(fitted.support));
    fitted.intercept = problem.coordinates.to_design(b, fitted.support, fitted.coef.data());
    // Rounding must take no coefficient off its bound, or past it.
    const Bounds& given = problem.given_bounds;
    for (Index c = 0; given.any() && c < fitted.coef.size(); ++c) {
        const Index j = fitted.support[c];
        fitted.coef[c] = problem.penalty->bounds().holds(j, b[j]) ? given.toward(j, b[j])
                                                                  : given.clip(j, fitted.coef[c]);
    }
    problem.loss->unshift(fitted.support, fitted.coef, fitted.intercept);
}

/// Writes finished points down on the caller's scale, with their certificates.
class Recorder {
  public:
    explicit Recorder(const Problem& problem) : problem_(problem) { record.set = problem.set(); }

    PathRecord record;

    void begin(const NullModel& null) {
        last_ = {lambda_max(problem_, null), null.point};
        record.saturated = null.point->saturated * problem_.set().weight;
        record.least_loss = null.point->least_loss * problem_.set().weight;
        record.null_deviance = record.deviance(null.point->loss);
        const bool selects_singly = problem_.penalty->l1_ratio() == 1 &&
                                    problem_.blocks().count() == count_of(problem_.blocks().column);
        if (is_relaxed(problem_.options()))
            record.scaled = {null.point, null.gradient_size(), {}, selects_singly};
        record.nothing_to_fit = null.has_nothing_to_fit();
    }

    /// The last finite solution.
    const Trail::Node& last() const { return last_; }
    Index size() const { return count_of(record.points); }

    /// `n_screened` is given if the search started from somewhere between the points.
    void add(const PointSearch& search, bool separated, std::optional<Index> n_screened = {}) {
        const Point& point = *search.point();
        const TrainingSet& set = problem_.set();
        FittedPoint fitted;
        fitted.lambda = search.lambda();
        write_coefficients(problem_, point.b, point.support, fitted);
        record.write_deviance(point.loss, fitted);
        fitted.kkt = search.violation() > 0 ? search.violation() / problem_.gradient_size : 0;
        fitted.is_exact = fitted.kkt <= problem_.options().tol;
        fitted.converged =
            (fitted.is_exact || search.violation() <= search.tolerance()) && !separated;
        fitted.separated = separated;
        fitted.n_iter = search.iterations();
        if (set.split < 0) fitted.n_screened = n_screened ? *n_screened : strong_set_size(search);
        if (size() == 0) record.starts_at_null = search.lambda() >= last_.lambda;
        record.points.push_back(std::move(fitted));
        if (record.scaled.null)
            record.scaled.points.push_back({point.support, gather(point.b, point.support)});
        if (!separated) last_ = {std::min(search.lambda(), last_.lambda), search.point()};
    }

  private:
    /// As seen from the previous point, which a search in a window did not start from.
    Index strong_set_size(const PointSearch& search) const {
        if (!problem_.plan().shares_passes() || search.origin() == last_.point)
            return search.n_screened();
        return PointSearch(problem_, search.lambda(), last_).n_screened();
    }

    const Problem& problem_;
    Trail::Node last_;
};

}  // namespace shrinkpath::detail

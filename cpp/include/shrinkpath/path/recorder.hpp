#pragma once

#include "shrinkpath/path/grid.hpp"
#include "shrinkpath/path/point_search.hpp"
#include "shrinkpath/path/record.hpp"

namespace shrinkpath::detail {

/// Writes finished points down on the caller's scale, with their certificates.
class Recorder {
  public:
    explicit Recorder(const Problem& problem) : problem_(problem) { record.set = problem.set(); }

    PathRecord record;

    void begin(const NullModel& null) {
        last_ = {lambda_max(problem_, null), null.point};
        record.saturated = null.point->saturated * problem_.set().weight;
        record.least_loss = null.point->least_loss * problem_.set().weight;
        record.null_deviance = deviance(*null.point);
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
        fitted.support = problem_.coordinates.columns_among(point.support);
        fitted.coef.resize(count_of(fitted.support));
        fitted.intercept =
            problem_.coordinates.to_design(point.b, fitted.support, fitted.coef.data());
        problem_.loss->unshift(fitted.support, fitted.coef, fitted.intercept);
        fitted.deviance = deviance(point);
        fitted.dev_ratio =
            record.null_deviance == 0 ? 0 : 1 - fitted.deviance / record.null_deviance;
        fitted.kkt = search.violation() > 0 ? search.violation() / problem_.gradient_size : 0;
        fitted.is_exact = fitted.kkt <= problem_.options().tol;
        fitted.converged =
            (fitted.is_exact || search.violation() <= search.tolerance()) && !separated;
        fitted.separated = separated;
        fitted.n_iter = search.iterations();
        if (set.split < 0) fitted.n_screened = n_screened ? *n_screened : strong_set_size(search);
        if (size() == 0) record.starts_at_null = search.lambda() >= last_.lambda;
        record.points.push_back(std::move(fitted));
        if (!separated) last_ = {std::min(search.lambda(), last_.lambda), search.point()};
    }

  private:
    double deviance(const Point& point) const {
        if (!problem_.set().knows_deviance) return not_a_number;
        return std::max(0.0, 2 * point.loss * problem_.set().weight - 2 * record.least_loss);
    }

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

#pragma once

#include "shrinkpath/path/bounded_fit.hpp"
#include "shrinkpath/path/screening.hpp"
#include "shrinkpath/path/separation_error.hpp"

namespace shrinkpath::detail {

/// The start of a path, resumable: the intercept alone, then the unpenalised columns too, and
/// then the curvature there if a grid needs it.
class NullModel {
  public:
    NullModel(const Problem& problem, bool wants_curvature)
        : problem_(problem), wants_curvature_(wants_curvature) {
        start_fit({problem.coordinates.intercept()}, problem.coordinates.start());
    }

    const Request& request() const { return fit_ ? fit_->fit().request() : request_; }
    bool done() const { return !fit_ && !wants_curvature_; }

    void accept(Evaluation evaluation, Context& context) {
        if (!fit_) return measure_curvature(evaluation, context);
        fit_->accept(std::move(evaluation), context);
        if (!fit_->fit().done()) return;
        if (fit_->fit().separated()) return end_at_separation();
        const bool intercept_only = !point;
        point = fit_->fit().point();
        fit_.reset();
        if (intercept_only) {
            // Without y'y the gradient is the best lower bound on the residuals' size.
            residual_rms =
                std::max({point->residual_rms, problem_.coordinates.largest_gradient(*point),
                          least_share_of_magnitude * point->magnitude});
            // The intercept goes first, so that it is never the one dropped as aliased.
            free_ = {problem_.coordinates.intercept()};
            for (Index j = 0; j < problem_.set().cols(); ++j) {
                if (problem_.blocks().factor[j] == 0) free_.push_back(j);
            }
            if (free_.size() > 1) return start_fit(free_, point->b);
        }
        summarise();
    }

    /// `gradient_size` is at least this share of the residuals' size.
    static constexpr double least_gradient_share = 1e-6;

    SharedPoint point;
    /// If they separate a split's training set: the unpenalised columns that do.
    Indices separating;
    double residual_rms = 0;
    /// The largest gradient of a penalised column toward an allowed sign, per standard deviation.
    double largest_gradient = 0;
    /// The smallest level at which this is the solution.
    double largest_entry = 0;
    /// The range of curvature / w_j over the penalised columns, if it was wanted.
    double least_curvature = infinity, most_curvature = 0;

    bool has_nothing_to_fit() const { return largest_gradient <= rounding_share * residual_rms; }

    /// The divisor of `kkt`. The floor keeps the usual `tol` of it above rounding.
    double gradient_size() const {
        return std::max({largest_gradient, least_gradient_share * residual_rms,
                         least_share_of_forbidden * problem_.coordinates.largest_gradient(*point)});
    }

  private:
    /// A share of the residuals' size.
    static constexpr double rounding_share = 1e-12;
    /// The null model is solved to a share of the largest gradient, even if a sign forbids that
    /// one.
    static constexpr double least_share_of_forbidden = 1e-3;
    /// Residuals of huge counts carry the rounding of the counts. Taken for at least this share of
    /// those, the two shares above stay ten roundings or more.
    static constexpr double least_share_of_magnitude = 0.02;
    /// The null model fixes the whole grid, so it is solved far more tightly than a point.
    static constexpr double share_of_tol = 1e-3, loosest_precision = 1e-10;

    void start_fit(const Indices& free, const Vector& start) {
        fit_.emplace(problem_, free, start,
                     std::min(share_of_tol * problem_.options().tol, loosest_precision));
    }

    bool is_penalised(Index j) const {
        return problem_.blocks().factor[j] > 0 && problem_.coordinates.is_usable(j);
    }

    void summarise() {
        for (Index j = 0; j < problem_.set().cols(); ++j) {
            if (!is_penalised(j)) continue;
            const double gradient = point->gradient[j] * problem_.coordinates.unit()[j];
            if (!problem_.penalty->bounds().stops(j, 0, -gradient))
                largest_gradient = std::max(largest_gradient, std::abs(gradient));
        }
        for (const Candidate& candidate : candidates(problem_, point->gradient, 0)) {
            if (problem_.blocks().level[candidate.block] == 0) continue;
            largest_entry = std::max(largest_entry, candidate.entry);
        }
        wants_curvature_ &= !has_nothing_to_fit();
        if (!wants_curvature_) return;
        request_ = problem_.coordinates.request({&point->b}, free_);
        ask_for_model(request_, problem_.coordinates, first_indices(problem_.set().cols()), 0);
    }

    void measure_curvature(Evaluation& evaluation, Context& context) {
        const auto model =
            problem_.loss->quadratic(request_, evaluation, problem_.coordinates.scale(), context);
        for (Index j = 0; j < problem_.set().cols(); ++j) {
            const double h =
                is_penalised(j) ? model->curvature(j) / problem_.blocks().factor[j] : 0;
            if (h > 0) least_curvature = std::min(least_curvature, h);
            most_curvature = std::max(most_curvature, h);
        }
        wants_curvature_ = false;
    }

    void end_at_separation() {
        separating = fit_->fit().diverging();
        if (problem_.set().split < 0)
            refuse_separation(separating, problem_.settings.name, problem_.set().family->traits,
                              "");
        fit_.reset();
        wants_curvature_ = false;
    }

    const Problem& problem_;
    bool wants_curvature_;
    std::optional<BoundedFit> fit_;
    Indices free_;
    Request request_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/path/anderson.hpp"
#include "shrinkpath/path/local_model.hpp"
#include "shrinkpath/path/step_shaping.hpp"

namespace shrinkpath::detail {

/// The solution at one lambda, by proximal Newton steps. These are the two inner loops of Friedman,
/// Hastie and Tibshirani (2010, section 3), with a check of each step:
///
///     take the working set from the strong rule
///     until the optimality conditions hold on all columns:
///         propose:  minimise the quadratic model of the loss, plus the penalty, on the working set
///         (a pass over the data evaluates the loss at that trial)
///         judge:    if the objective rose, damp the model and go back
///                   otherwise move there, and let in the columns that violate the conditions
///
/// Unlike glmnet's, the model is kept for many steps and lambdas. Gradients are always exact, so an
/// old model only makes steps slower. Extrapolation along the path and Anderson's mixing make up
/// for much of that.
class PointSearch {
  public:
    /// Starts from a complete point, which solves the problem at `from.lambda` or nearly so.
    /// `spent` iterations have gone into getting there. `slack` is as in `Visit`.
    PointSearch(const Problem& problem, double lambda, const Trail::Node& from, Index spent = 0,
                double slack = 0)
        : problem_(problem),
          lambda_(lambda),
          tolerance_(
              std::max(problem.tolerance_at(lambda),
                       slack > 0 ? slack * problem.penalty_gradient(lambda, *from.point) : 0)),
          origin_(from.point),
          best_(from.point),
          inherited_iterations_(spent),
          iterations_(spent) {
        const double level = strong_level(problem, lambda, from.lambda);
        n_screened_ = widen(active_blocks(problem, *best_), candidates(problem, *best_, level));
    }

    /// The fit of some `blocks` alone, without a penalty, from a point that is 0 elsewhere and
    /// whose gradient is known on them.
    PointSearch(const Problem& problem, Indices blocks, const SharedPoint& from)
        : problem_(problem),
          lambda_(0),
          tolerance_(problem.tolerance()),
          origin_(from),
          best_(from),
          inherited_iterations_(0),
          iterations_(0),
          is_refit_(true) {
        widen(std::move(blocks), {});
    }

    bool is_refit() const { return is_refit_; }
    double lambda() const { return lambda_; }
    const SharedPoint& point() const { return best_; }
    const WorkingSet& working_set() const { return set_; }
    const Vector& trial() const { return trial_; }
    Vector take_trial() { return std::move(trial_); }
    double violation() const { return assessment_.violation; }
    /// The violation at which it ends.
    double tolerance() const { return tolerance_; }
    double objective() const { return assessment_.objective; }
    Index iterations() const { return iterations_; }
    /// The point that it started from, and the size of the strong set there.
    const SharedPoint& origin() const { return origin_; }
    Index n_screened() const { return n_screened_; }
    bool has_stepped() const { return iterations_ > inherited_iterations_; }
    bool has_moved() const { return n_accepted_ > 0; }
    /// Whether several steps in a row have come to nothing, at any time.
    bool has_struggled() const { return has_struggled_; }

    /// Whether the point is certified over all columns, or is the best that will be found.
    bool finished() const { return (best_->complete || is_refit_) && needs_no_step(); }

    /// Ends the search where it started.
    void stay() { has_given_up_ = true; }

    /// Whether the next trial is likely to be the last, which needs the gradient of every column.
    bool expects_to_finish() const {
        return needs_no_step() || problem_.set().is_quadratic() ||
               (n_accepted_ > 0 && assessment_.violation * contraction_ <= tolerance_);
    }

    /// Sets `trial()`. The first step starts from `forecast`, if that has several points.
    void propose(LocalModel& model, const Forecast& forecast, Context& context) {
        if (shortened_.size() > 0) {
            trial_ = std::exchange(shortened_, Vector());
            return;
        }
        trial_ = best_->b;
        last_trial_.is_step = !needs_no_step() && model.exists();
        last_trial_.is_extrapolated = false;
        has_struggled_ |= n_idle_steps_ >= idle_steps_of_a_struggle;
        if (!last_trial_.is_step) return;
        const Indices covered = model.covered(set_.blocks);
        const bool whole = count_of(covered) == set_.count();
        const WorkingSet part = whole ? WorkingSet() : WorkingSet(problem_.blocks(), covered);
        const WorkingSet& set = whole ? set_ : part;
        if (model_version_ != model.version() || !whole) history_.clear();
        if (history_.is_empty()) damping_ = rejection_factor_ * model.curvature_ratio(*best_);
        last_trial_.has_new_model = model_version_ != model.version() && n_accepted_ > 0;
        model_version_ = model.version();

        if (!has_stepped()) first_violation_ = assessment_.violation;
        context.note("blocks in a solve", set.count());
        Subproblem step = subproblem(set, model.quadratic());
        const Vector before = step.x;
        last_trial_.is_extrapolated =
            forecast.points.size() > 1 && start_from(forecast, step, context);
        const bool quadratic = problem_.set().is_quadratic();
        const bool sparse = step.model.shape.is_sparse;
        const double reduction = !sparse                       ? inner_reduction
                                 : step.model.shape.reads_rows ? sparse_reduction()
                                                               : sparse_gram_reduction;
        const double share = sparse ? sparse_share_of_tolerance : share_of_tolerance;
        iterations_ += std::max(
            Index(1), model.solver().solve(step, share * tolerance_, quadratic ? 0 : reduction,
                                           problem_.options().max_iter - iterations_, context));
        if (!quadratic && !last_trial_.is_extrapolated && problem_.plan().anderson)
            accelerate(step, before);
        if (!quadratic) shorten(step, before);
        for (Index i = 0; i < set.size(); ++i) trial_[set.columns[i]] = step.x[i];
        last_trial_.lacks_columns = !whole;
    }

    /// Whether `judge` would keep this evaluation of `trial()`.
    bool would_keep(const Point& point) const {
        return point.safe_share == 1 && is_acceptable(assess(problem_, point, set_, lambda_));
    }

    /// Takes the evaluation of `trial()`.
    void judge(SharedPoint point, LocalModel& model) {
        if (point->safe_share < 1) {
            shortened_ = best_->b + point->safe_share * (point->b - best_->b);
            return history_.clear();
        }
        const Assessment before = assessment_, found = assess(problem_, *point, set_, lambda_);
        const double noise = objective_noise();
        if (!is_acceptable(found)) {
            // More damping gives a shorter step, and a short enough one must descend.
            if (!last_trial_.is_extrapolated) rejection_factor_ *= damping_step;
            model.note_slow_step(!last_trial_.is_extrapolated);
            if (!last_trial_.is_extrapolated) model.note_rejected_step();
            history_.clear();
            has_given_up_ = ++n_idle_steps_ >= most_rejections;
            return;
        }
        best_ = std::move(point);
        assessment_ = found;
        if (last_trial_.is_step) note_progress(before, noise, model);
        if (best_->complete && !is_refit_) admit_violators();
    }

    /// Whether all that is left is to look at the other columns.
    bool needs_completion() const {
        return !best_->complete && best_->residuals.size() > 0 && needs_no_step();
    }

    /// Takes `point()` again, now complete.
    void complete(SharedPoint point) {
        best_ = std::move(point);
        admit_violators();
    }

  private:
    /// The model is solved a little past the tolerance, since it is only a model. Where the loss
    /// is no quadratic, three digits are all that one step can gain anyway.
    static constexpr double share_of_tolerance = 0.2, inner_reduction = 1e-3;
    /// A sparse model's solver pays for each digit, and a new model from rows is cheap.
    static constexpr double sparse_share_of_tolerance = 0.8, sparse_gram_reduction = 0.1,
                            first_sparse_reduction = 0.2, last_sparse_reduction = 1e-4,
                            reduction_per_progress = 0.1;
    /// A rejected step multiplies the damping by this. After so many, no step is left.
    static constexpr double damping_step = 4;
    static constexpr Index most_rejections = 40;
    /// What a Newton step usually does to the violation, and what calls for a new model at once.
    static constexpr double usual_contraction = 0.05, slow_contraction = 0.7;
    /// Rounding has barred the way once several steps have not cut the violation by these factors,
    /// or lowered the objective by clearly more than its noise. An exact model needs no patience.
    static constexpr double progress_of_step = 0.999, progress_of_exact_step = 0.7,
                            clear_of_noise = 10;
    static constexpr Index most_idle_steps = 20, most_idle_exact_steps = 4,
                           idle_steps_of_a_struggle = 4;
    /// The working set may double at a time, or grow by this many blocks.
    static constexpr Index least_newcomers = 200;

    /// Eisenstat and Walker's forcing term (1996): as the signs settle, more digits are kept.
    double sparse_reduction() const {
        const double wished =
            has_stepped() ? reduction_per_progress * assessment_.violation / first_violation_ : 1;
        return std::clamp(wished, last_sparse_reduction, first_sparse_reduction);
    }

    void admit_violators() {
        const auto violators = candidates(problem_, *best_, problem_.level(lambda_));
        if (count_of(with_candidates(set_.blocks, violators)) == set_.count()) return;
        widen(set_.blocks, violators);
        history_.clear();
        least_violation_ = infinity;
    }

    double objective_noise() const {
        return problem_.coordinates.loss_noise(*best_, set_.columns) +
               penalty_roundings * epsilon * std::abs(assessment_.objective);
    }

    bool is_acceptable(const Assessment& found) const {
        if (!last_trial_.is_step) return true;
        const bool certified = problem_.penalty->is_convex() && found.violation <= tolerance_;
        const bool lower = found.objective <= assessment_.objective + objective_noise();
        return found.objective < infinity && (lower || certified || problem_.set().is_quadratic());
    }

    bool needs_no_step() const {
        return assessment_.violation <= tolerance_ || has_given_up_ ||
               iterations_ >= problem_.options().max_iter;
    }

    /// Judges the point on `kept` and all that was `found`, and then works on the likeliest.
    /// Returns how many columns it judged.
    Index widen(Indices kept, const std::vector<Candidate>& found) {
        set_ = WorkingSet(problem_.blocks(), with_candidates(kept, found));
        assessment_ = assess(problem_, *best_, set_, lambda_);
        const Index judged = count_columns(problem_, set_.blocks);
        const Index most = std::max(least_newcomers, count_of(kept));
        if (set_.count() > count_of(kept) + most && problem_.level(1) > 0 &&
            problem_.options().screening) {
            set_ = WorkingSet(problem_.blocks(), with_candidates(kept, found, most));
        }
        return judged;
    }

    void note_progress(const Assessment& before, double noise, LocalModel& model) {
        const double ratio = assessment_.violation / before.violation;
        if (n_accepted_++ > 0) contraction_ = std::min(ratio, 1.0);
        if (!needs_no_step() && n_accepted_ > 1)
            model.note_slow_step(ratio > slow_contraction && !last_trial_.lacks_columns);
        if (rejection_factor_ > 1) history_.clear();
        rejection_factor_ = std::max(
            1.0, rejection_factor_ / (last_trial_.has_new_model ? damping_step : damping_step / 2));
        const bool quadratic = problem_.set().is_quadratic();
        const bool progress =
            assessment_.violation <
                (quadratic ? progress_of_exact_step : progress_of_step) * least_violation_ ||
            (!quadratic && assessment_.objective < before.objective - clear_of_noise * noise);
        least_violation_ = std::min(least_violation_, assessment_.violation);
        n_idle_steps_ = progress ? 0 : n_idle_steps_ + 1;
        has_given_up_ = n_idle_steps_ >= (quadratic ? most_idle_exact_steps : most_idle_steps);
    }

    Subproblem subproblem(const WorkingSet& set, Quadratic& model) const {
        Vector ridge(set.size());
        for (Index i = 0; i < set.size(); ++i)
            ridge[i] = problem_.penalty->ridge(set.columns[i], lambda_);
        return {*problem_.penalty,
                set,
                model,
                problem_.level(lambda_),
                damping_,
                gather(best_->b, set.columns),
                gather(best_->gradient, set.columns),
                std::move(ridge),
                gather(problem_.coordinates.unit(), set.columns),
                Vector::Zero(model.shape.image_size),
                {},
                {}};
    }

    void accelerate(Subproblem& step, const Vector& before) {
        // A step that changed the support, or the lambda, is no sample of the same smooth map.
        if (n_accepted_ == 0 || ((step.x.array() == 0) != (before.array() == 0)).any()) {
            return history_.clear();
        }
        const Vector product = step.slopes - step.gradient - step.ridge.cwiseProduct(before);
        const Vector mixture = history_.mix(step.x, step.x - before, product);
        last_trial_.is_extrapolated = mixture.size() > 0;
        for (Index k = 0; last_trial_.is_extrapolated && k < step.set.count(); ++k) {
            for (Index i = step.set.start[k]; i < step.set.start[k + 1]; ++i) {
                step.x[i] = allowed_guess(step, k, i, mixture[i]);
            }
        }
    }

    const Problem& problem_;
    double lambda_, tolerance_;
    SharedPoint origin_, best_;
    Index inherited_iterations_, iterations_;
    bool is_refit_ = false;
    WorkingSet set_;
    Assessment assessment_;
    /// `shortened_` is the next trial, if the last one moved some row too far.
    Vector trial_, shortened_;
    Anderson history_;
    /// The model's Hessian is multiplied by `damping_`, of which `rejection_factor_` is the part
    /// that rejected steps have added.
    double damping_ = 1, rejection_factor_ = 1;
    double first_violation_ = infinity, contraction_ = usual_contraction,
           least_violation_ = infinity;
    Index n_screened_ = 0, n_accepted_ = 0, n_idle_steps_ = 0, model_version_ = -1;
    /// How the trial came about.
    struct {
        /// Otherwise it is the best point again, to be evaluated on more columns or for a model.
        bool is_step = false;
        /// From the path's forecast or from Anderson's mixture, so that a failure is not the
        /// model's.
        bool is_extrapolated = false;
        bool has_new_model = false, lacks_columns = false;
    } last_trial_;
    bool has_given_up_ = false, has_struggled_ = false;
};

}  // namespace shrinkpath::detail

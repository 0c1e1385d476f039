#pragma once

#include "shrinkpath/path/anderson.hpp"
#include "shrinkpath/path/local_model.hpp"
#include "shrinkpath/path/step_shaping.hpp"

namespace shrinkpath::detail {

/// The search for the solution at one lambda by proximal Newton steps: it proposes a trial, is
/// told the loss there, and keeps the trial only if the objective fell.
class PointSearch {
  public:
    /// Starts from a complete point, which solves the problem at `from.lambda` or nearly so.
    /// `spent` iterations have gone into getting there.
    PointSearch(const Problem& problem, double lambda, const Trail::Node& from, Index spent = 0)
        : problem_(problem),
          lambda_(lambda),
          origin_(from.point),
          best_(from.point),
          spent_(spent),
          iterations_(spent) {
        const double level = strong_level(problem, lambda, from.lambda);
        n_screened_ = widen(active_blocks(problem, *best_), candidates(problem, *best_, level));
    }

    double lambda() const { return lambda_; }
    const SharedPoint& point() const { return best_; }
    const WorkingSet& working_set() const { return set_; }
    const Vector& trial() const { return trial_; }
    Vector take_trial() { return std::move(trial_); }
    double violation() const { return assessment_.violation; }
    double objective() const { return assessment_.objective; }
    Index iterations() const { return iterations_; }
    /// The point that it started from, and the size of the strong set there.
    const SharedPoint& origin() const { return origin_; }
    Index n_screened() const { return n_screened_; }
    bool has_stepped() const { return iterations_ > spent_; }
    bool has_moved() const { return accepted_ > 0; }
    /// Whether several steps in a row have come to nothing, at any time.
    bool has_struggled() const { return struggled_; }

    /// Whether the point is certified over all columns, or is the best that will be found.
    bool finished() const { return best_->complete && is_resting(); }

    /// Ends the search where it started.
    void stay() { stopped_ = true; }

    /// Whether the next trial is likely to be the last, which needs the gradient of every column.
    bool expects_to_finish() const {
        return is_resting() || problem_.set().is_quadratic() ||
               (accepted_ > 0 &&
                assessment_.violation * contraction_ <= problem_.tolerance_at(lambda_));
    }

    /// Sets `trial()`. The first step starts from `forecast`, if that has several points.
    void propose(LocalModel& model, const Forecast& forecast, Context& context) {
        if (shortened_.size() > 0) {
            trial_ = std::exchange(shortened_, Vector());
            return;
        }
        trial_ = best_->b;
        stepped_ = !is_resting() && model.exists();
        guessed_ = false;
        struggled_ |= idle_ >= idle_steps_of_a_struggle;
        if (!stepped_) return;
        const Indices covered = model.covered(set_.blocks);
        const bool whole = count_of(covered) == set_.count();
        const WorkingSet part = whole ? WorkingSet() : WorkingSet(problem_.blocks(), covered);
        const WorkingSet& set = whole ? set_ : part;
        if (version_ != model.version() || !whole) history_.clear();
        if (history_.is_empty()) stiffness_ = damping_ * model.stiffness(*best_);
        fresh_ = version_ != model.version() && accepted_ > 0;
        version_ = model.version();

        if (!has_stepped()) first_violation_ = assessment_.violation;
        context.note("blocks in a solve", set.count());
        Subproblem step = subproblem(set, model.quadratic());
        const Vector before = step.x;
        guessed_ = forecast.points.size() > 1 && start_from(forecast, step);
        const bool quadratic = problem_.set().is_quadratic();
        const bool sparse = step.model.is_sparse();
        const double reduction = !sparse                   ? inner_reduction
                                 : step.model.reads_rows() ? sparse_reduction()
                                                           : sparse_gram_reduction;
        const double share = sparse ? sparse_share_of_tolerance : share_of_tolerance;
        iterations_ += std::max(
            Index(1), model.solver().solve(step, share * problem_.tolerance_at(lambda_),
                                           quadratic ? 0 : reduction,
                                           problem_.options().max_iter - iterations_, context));
        if (!quadratic && !guessed_ && problem_.plan().anderson) accelerate(step, before);
        if (!quadratic) shorten(step, before);
        for (Index i = 0; i < set.size(); ++i) trial_[set.columns[i]] = step.x[i];
        partial_ = !whole;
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
            // A stiffer model takes a shorter step, and a stiff enough one must descend.
            if (!guessed_) damping_ *= damping_step;
            model.note_slow_step(!guessed_);
            history_.clear();
            stopped_ = ++idle_ >= most_rejections;
            return;
        }
        best_ = std::move(point);
        assessment_ = found;
        if (stepped_) note_progress(before, noise, model);
        if (best_->complete) admit_violators();
    }

    /// Whether all that is left is to look at the other columns.
    bool needs_completion() const {
        return !best_->complete && best_->residuals.size() > 0 && is_resting();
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
    static constexpr double sparse_share_of_tolerance = 0.8, sparse_gram_reduction = 1e-2,
                            first_sparse_reduction = 0.2, last_sparse_reduction = 1e-4,
                            reduction_per_progress = 0.1;
    /// A rejected step makes the model this much stiffer; after so many no step is left.
    static constexpr double damping_step = 4;
    static constexpr Index most_rejections = 40;
    /// What a Newton step usually does to the violation, and what calls for a new model at once.
    static constexpr double usual_contraction = 0.05, slow_contraction = 0.5;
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
        if (!stepped_) return true;
        const bool certified =
            problem_.penalty->is_convex() && found.violation <= problem_.tolerance_at(lambda_);
        const bool lower = found.objective <= assessment_.objective + objective_noise();
        return found.objective < infinity && (lower || certified || problem_.set().is_quadratic());
    }

    bool is_resting() const {
        return assessment_.violation <= problem_.tolerance_at(lambda_) || stopped_ ||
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
        if (accepted_++ > 0) contraction_ = std::min(ratio, 1.0);
        if (!is_resting() && accepted_ > 1)
            model.note_slow_step(ratio > slow_contraction && !partial_);
        if (damping_ > 1) history_.clear();
        damping_ = std::max(1.0, damping_ / (fresh_ ? damping_step : damping_step / 2));
        const bool quadratic = problem_.set().is_quadratic();
        const bool progress =
            assessment_.violation <
                (quadratic ? progress_of_exact_step : progress_of_step) * least_violation_ ||
            (!quadratic && assessment_.objective < before.objective - clear_of_noise * noise);
        least_violation_ = std::min(least_violation_, assessment_.violation);
        idle_ = progress ? 0 : idle_ + 1;
        stopped_ = idle_ >= (quadratic ? most_idle_exact_steps : most_idle_steps);
    }

    Subproblem subproblem(const WorkingSet& set, Quadratic& model) const {
        Vector ridge(set.size());
        for (Index i = 0; i < set.size(); ++i)
            ridge[i] = problem_.penalty->ridge(set.columns[i], lambda_);
        return {*problem_.penalty,
                set,
                model,
                problem_.level(lambda_),
                stiffness_,
                gather(best_->b, set.columns),
                gather(best_->gradient, set.columns),
                std::move(ridge),
                gather(problem_.coordinates.unit(), set.columns),
                Vector::Zero(model.image_size()),
                {},
                {}};
    }

    void accelerate(Subproblem& step, const Vector& before) {
        // A step that changed the support, or the lambda, is no sample of the same smooth map.
        if (accepted_ == 0 || ((step.x.array() == 0) != (before.array() == 0)).any()) {
            return history_.clear();
        }
        const Vector product = step.slopes - step.gradient - step.ridge.cwiseProduct(before);
        const Vector mixture = history_.mix(step.x, step.x - before, product);
        guessed_ = mixture.size() > 0;
        for (Index k = 0; guessed_ && k < step.set.count(); ++k) {
            for (Index i = step.set.start[k]; i < step.set.start[k + 1]; ++i) {
                step.x[i] = crosses_kink(step, k, i, mixture[i]) ? 0 : mixture[i];
            }
        }
    }

    const Problem& problem_;
    double lambda_;
    SharedPoint origin_, best_;
    Index spent_, iterations_;
    WorkingSet set_;
    Assessment assessment_;
    /// `shortened_` is the next trial, if the last one moved some row too far.
    Vector trial_, shortened_;
    Anderson history_;
    double first_violation_ = infinity, stiffness_ = 1, damping_ = 1,
           contraction_ = usual_contraction, least_violation_ = infinity;
    Index n_screened_ = 0, accepted_ = 0, idle_ = 0, version_ = -1;
    /// Of the trial: it is a step at all; it is extrapolated; its model was new; or was incomplete.
    bool stepped_ = false, guessed_ = false, fresh_ = false, partial_ = false;
    bool stopped_ = false, struggled_ = false;
};

}  // namespace shrinkpath::detail

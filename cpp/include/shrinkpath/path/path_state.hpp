#pragma once

#include "shrinkpath/path/completion.hpp"
#include "shrinkpath/path/itinerary.hpp"
#include "shrinkpath/path/recorder.hpp"
#include "shrinkpath/path/row_space_ridge.hpp"
#include "shrinkpath/path/separation.hpp"
#include "shrinkpath/path/waypoints.hpp"

namespace shrinkpath::detail {

/// The one path loop, which is the outer loop of Friedman, Hastie and Tibshirani (2010):
///
///     fit the null model, whose gradient gives the largest lambda and so the grid     NullModel
///     for each lambda, from the largest down:
///         screen the columns, and start from the solutions before it                  Trail
///         take Newton steps until the optimality conditions hold                      PointSearch
///         where the penalty is flat, check that the solution is finite SeparationGuard write the
///         point down, and stop if a rule says so                            Recorder
///
/// The loop is turned inside out, so that many paths can share one pass over data that lie
/// anywhere. `request` says which points it wants evaluated, and `accept` takes the sums and runs
/// on to the next request. On tall data a pass costs more than a solve, so a convex path has a
/// window of several lambdas under way at once.
class PathState {
  public:
    /// A split's path waits for `follow` to give it the grid of the path on all the data.
    /// That path fills `shared`, if it is given, and the splits borrow from it.
    PathState(std::shared_ptr<const Loss> loss, std::shared_ptr<const Penalty> penalty,
              const Settings& settings, SharedHessians* shared = nullptr)
        : problem_(std::move(loss), std::move(penalty), settings),
          makes_its_grid_(settings.options.lambdas.size() == 0 && problem_.has_own_grid()),
          null_(problem_, makes_its_grid_ && problem_.penalty->l1_ratio() < 1),
          model_(problem_),
          completion_(problem_),
          guard_(problem_),
          waypoints_(problem_),
          recorder_(problem_),
          shared_(shared) {
        const bool windowed = problem_.penalty->is_convex() && settings.hessian != Hessian::full;
        const Plan& plan = problem_.plan();
        // In a search, the path on all the data has its passes to itself, and the folds take few
        // steps.
        lambdas_per_pass_ = !windowed                  ? 0
                            : !problem_.is_searched()  ? plan.lambdas_per_pass
                            : problem_.set().split < 0 ? plan.lambdas_per_pass_alone
                                                       : 0;
    }

    PathState(const PathState&) = delete;
    PathState& operator=(const PathState&) = delete;

    const Loss& loss() const { return *problem_.loss; }
    bool has_grid() const { return grid_.size() > 0; }
    const Vector& grid() const { return grid_; }
    bool done() const {
        return record().is_left_out || (has_grid() && recorder_.size() >= length_);
    }
    bool is_waiting() const { return null_.done() && !has_grid() && !record().is_left_out; }
    /// The points that the path has or will have.
    Index length() const { return length_; }
    const PathRecord& record() const { return recorder_.record; }

    /// What is wanted next, unless the path is done or waiting.
    const Request& request() const {
        if (!null_.done()) return null_.request();
        return guard_.is_testing() ? guard_.request() : request_;
    }

    bool is_renewing_model() const {
        return &request() == &request_ && request_.curvature != Curvature::none;
    }

    /// Adds to the request the wish for a new model, though the old one is not yet due.
    void renew_model() {
        if (&request() != &request_ || is_renewing_model() || model_.is_fixed() ||
            !model_.is_ageing())
            return;
        ask_for_model(request_, problem_.coordinates, first_indices(problem_.set().cols()),
                      point_of_model());
    }

    void accept(Evaluation evaluation, Context& context) {
        if (!null_.done()) {
            null_.accept(std::move(evaluation), context);
            if (!null_.separating.empty()) {
                recorder_.record.is_left_out = true;
                recorder_.record.separating = null_.separating;
            } else if (null_.done()) {
                problem_.scale_penalty(null_.point->variance);
                if (problem_.has_own_grid())
                    follow(make_grid(problem_, null_), grid_length(problem_.options()), context);
            }
            return;
        }
        if (guard_.is_testing()) {
            guard_.accept(std::move(evaluation), context);
        } else if (restart_.size() > 0) {
            finish_restart(evaluation, context);
        } else {
            judge_trials(evaluation, context);
        }
        advance(context);
    }

    /// Starts along the first `length` of the `lambdas`, once the null model is known.
    void follow(Vector lambdas, Index length, Context& context) {
        grid_ = std::move(lambdas);
        length_ = length;
        problem_.gradient_size = null_.gradient_size();
        recorder_.begin(null_);
        trail_.record(-1, recorder_.last().lambda, null_.point, spacing());
        advance(context);
    }

    /// Makes the `visits` its steps, and takes those that it has not taken yet.
    void visit(const std::vector<Visit>& visits, Context& context) {
        const Index length = itinerary_.follow(visits);
        lengthen(length, context);
    }

    /// Ends the path after `length` points, as the path that it follows did.
    void shorten(Index length) { length_ = std::min(length_, length); }

    /// Whether it is done only because a default says so.
    bool can_go_on() const {
        const StopReason reason = record().stop_reason;
        const bool is_default =
            reason == StopReason::end_of_grid ||
            (reason == StopReason::max_dev_ratio && !problem_.options().max_dev_ratio);
        return makes_its_grid_ && done() && is_default && length_ < grid_.size();
    }

    /// Takes up the path again, as far as `length` points.
    void lengthen(Index length, Context& context) {
        if (!has_grid() || length <= length_) return;
        length_ = length;
        is_extended_ = true;
        if (record().stop_reason == StopReason::separation) return repeat_last_fit(context);
        recorder_.record.stop_reason = StopReason::end_of_grid;
        // A path that was cut short in the middle of a step still has its request.
        if (is_between_points_) advance(context);
    }

    /// Frees the largest part of its memory, for a path that will probably not go on.
    void rest() {
        if (!is_between_points_ || !window_.empty()) return;
        model_.forget();
        ridge_.reset();
    }

    PathRecord result() { return std::move(recorder_.record); }

  private:
    /// A point takes about this many passes, so a full window has that many passes' new lambdas.
    static constexpr Index passes_per_point = 5;
    /// With this share of the columns in the working set, the rest of the gradient is nearly free.
    static constexpr double most_of_all = 2.0 / 3;
    /// A model from late in the window stays useful for longest.
    static constexpr double place_of_model = 0.75;

    Index spacing() const { return std::max(lambdas_per_pass_, Index(1)); }
    Index next_step() const { return recorder_.size() + count_of(window_); }
    double lambda_of(Index step) const { return grid_[itinerary_[step].place]; }

    bool is_in_row_space(Index step) const {
        return RowSpaceRidge::suits(problem_) && lambda_of(step) > 0 &&
               lambda_of(step) < lambda_max(problem_, null_);
    }

    /// Asks for the loss at a guess, from which the next step starts.
    void begin_restart(Context& context) {
        const Index step = restarted_step_ = recorder_.size();
        if (is_in_row_space(step)) {
            if (!ridge_) ridge_.emplace(problem_, *null_.point, context);
            auto [b, iterations] = ridge_->solve(lambda_of(step), itinerary_[step].slack, context);
            restart_ = std::move(b);
            waypoints_.spend(iterations);
        } else {
            restart_ = itinerary_.guess(step, grid_, problem_.coordinates.size());
        }
        Point guess;
        for (Index j = 0; j < restart_.size(); ++j) {
            if (restart_[j] != 0) guess.support.push_back(j);
        }
        request_ = problem_.coordinates.request({&restart_}, guess.support);
        request_.gradient = Gradient::all;
        asked_.clear();
        if (is_in_row_space(step)) return;
        model_.renew_after_jump(request_, active_blocks(problem_, guess), *trail_.newest().point,
                                lambda_of(step));
    }

    void finish_restart(Evaluation& evaluation, Context& context) {
        auto point = std::make_shared<const Point>(
            problem_.coordinates.read(request_, evaluation, 0, std::exchange(restart_, Vector())));
        if (request_.curvature != Curvature::none) model_.accept(request_, evaluation, context);
        trail_ = {};
        trail_.record(recorder_.size() + waypoints_.passed(), lambda_of(recorder_.size()), point,
                      spacing());
    }

    void judge_trials(Evaluation& evaluation, Context& context) {
        std::vector<SharedPoint> points;
        for (Index m = 0; m < count_of(asked_); ++m) {
            Point point =
                problem_.coordinates.read(request_, evaluation, m, window_[asked_[m]].take_trial());
            if (completion_.pays_beyond(count_of(request_.columns)))
                point.residuals = std::move(evaluation.residuals);
            points.push_back(std::make_shared<const Point>(std::move(point)));
        }
        // The curvature at a trial that overshot says nothing of the point that the next step
        // starts from.
        const Index at = request_.curvature_point;
        if (request_.curvature != Curvature::none &&
            (!model_.exists() || window_[asked_[at]].would_keep(*points[at]))) {
            if (shared_ && problem_.set().split < 0)
                shared_->add(recorder_.size(), window_[asked_[at]].lambda(), request_, evaluation);
            model_.accept(request_, evaluation, context);
        }
        for (Index m = 0; m < count_of(asked_); ++m) {
            PointSearch& search = window_[asked_[m]];
            search.judge(std::move(points[m]), model_);
            if (search.needs_completion()) complete(search, context);
            if (search.has_moved() && search.point()->complete) remember(asked_[m]);
        }
    }

    /// Far enough for the strong rule to screen for the next lambda.
    void complete(PointSearch& search, Context& context) {
        const double next = lambda_of(std::min(next_step(), length_ - 1));
        search.complete(completion_(*search.point(), search.working_set().columns,
                                    strong_level(problem_, next, search.lambda()), context));
    }

    /// The same point, with a gradient that is complete down to `level`.
    SharedPoint deepen(SharedPoint point, double level, Context& context) {
        if (level >= point->floor) return point;
        return completion_(*point, point->exact, level, context);
    }

    void remember(Index at) {
        const PointSearch& search = window_[at];
        if (search.lambda() >= lambda_max(problem_, null_)) return;
        trail_.record(recorder_.size() + waypoints_.passed() + at, search.lambda(), search.point(),
                      spacing());
    }

    void advance(Context& context) {
        is_between_points_ = false;
        while (!done()) {
            context.checkpoint();
            if (window_.empty()) {
                const Index step = recorder_.size();
                if (shared_ && problem_.set().split >= 0)
                    model_.borrow(*shared_, lambda_of(step), context);
                if (restarted_step_ < step && (itinerary_.jumps_at(step) || is_in_row_space(step)))
                    return begin_restart(context);
                admit(context);
            }
            if (!window_.front().finished()) return propose(context);
            if (window_.front().lambda() > lambda_of(recorder_.size())) {
                remember(0);
                context.note("waypoints");
                waypoints_.pass(window_.front());
                window_.pop_front();
                continue;
            }
            const auto verdict = guard_.examine(window_.front());
            if (verdict == SeparationGuard::Verdict::pending) return;
            if (verdict == SeparationGuard::Verdict::separated) return end_at_separation(context);
            remember(0);
            itinerary_.remember(recorder_.size(), *window_.front().point());
            recorder_.add(window_.front(), false, waypoints_.arrive());
            window_.pop_front();
            context.advance(1);
            if (problem_.set().split < 0 && has_too_many_nonzeros()) return end_before_last();
            if (problem_.settings.term_limit) end_at_term_limit(*problem_.settings.term_limit);
            if (makes_its_grid_ && (!is_extended_ || problem_.options().max_dev_ratio) &&
                recorder_.record.points.back().dev_ratio >= stopping_ratio(problem_)) {
                length_ = recorder_.size();
                recorder_.record.stop_reason = StopReason::max_dev_ratio;
            }
        }
        is_between_points_ = true;
    }

    void admit(Context& context) {
        const double lambda = lambda_of(next_step());
        const Trail::Node& from = trail_.newest();
        trail_.refine_newest(
            deepen(from.point, strong_level(problem_, lambda, from.lambda), context));
        const double slack = itinerary_[next_step()].slack;
        if (lambda >= lambda_max(problem_, null_)) {
            const Trail::Node null{from.lambda, null_.point};
            return window_.emplace_back(problem_, lambda, null, waypoints_.iterations()).stay();
        }
        window_.emplace_back(problem_, lambda, from, waypoints_.iterations(), slack);
        if (lambdas_per_pass_ > 0 || !problem_.plan().waypoints) return;
        if (const auto waypoint =
                waypoints_.before(window_.back(), from.lambda, lambda_max(problem_, null_))) {
            window_.pop_back();
            window_.emplace_back(problem_, *waypoint, from, waypoints_.iterations(), slack);
        }
    }

    void propose(Context& context) {
        const bool alone = window_.size() == 1 && !window_.front().has_moved();
        Index room = model_.exists()
                         ? std::min(lambdas_per_pass_ - alone,
                                    passes_per_point * lambdas_per_pass_ - count_of(window_))
                         : 0;
        for (; room > 0 && next_step() < length_; --room) admit(context);

        // A path with jumps cannot be extrapolated, and a gaussian lasso is piecewise linear.
        const Index order = !problem_.penalty->is_convex() || !problem_.plan().extrapolation ? 0
                            : problem_.set().is_quadratic()                                  ? 1
                                                                                             : 2;
        std::vector<const Vector*> trials;
        Indices blocks;
        bool likely_last = problem_.plan().shares_passes();
        asked_.clear();
        for (Index at = 0; at < count_of(window_); ++at) {
            PointSearch& search = window_[at];
            if (search.finished()) continue;
            const bool first = !search.has_stepped();
            search.propose(
                model_,
                first ? trail_.forecast(
                            search.lambda(), order, spacing(),
                            search.violation() / std::max(search.tolerance(), problem_.tolerance()))
                      : Forecast(),
                context);
            asked_.push_back(at);
            trials.push_back(&search.trial());
            blocks = merged(blocks, search.working_set().blocks);
            likely_last |= search.expects_to_finish();
        }
        request_ =
            problem_.coordinates.request(trials, WorkingSet(problem_.blocks(), blocks).columns);
        for (Index m = 0; m < count_of(asked_); ++m)
            problem_.coordinates.note_step(request_, m, window_[asked_[m]].point()->b, *trials[m]);
        const bool deferred = completion_.pays_beyond(count_of(request_.columns));
        const bool complete =
            (likely_last && !deferred) ||
            double(request_.columns.size()) > most_of_all * double(problem_.set().cols());
        request_.gradient = complete ? Gradient::all : Gradient::on_columns;
        model_.renew_if_due(request_, point_of_model(), blocks, *trail_.newest().point,
                            window_.back().lambda());
    }

    /// On a coarse grid no model suits the whole window, and its points must take turns.
    Index point_of_model() const {
        for (Index m = 0; m < count_of(asked_); ++m) {
            if (window_[asked_[m]].has_struggled()) return m;
        }
        return Index(place_of_model * double(asked_.size()));
    }

    bool has_too_many_nonzeros() const {
        const std::optional<Index> most = problem_.options().max_nonzero;
        return most && problem_.set().count_coefficients(record().points.back().support) > *most;
    }

    void end_at_term_limit(const TermLimit& limit) {
        entries_.add(record().points.back(), problem_.set().sd, limit.term_of);
        Indices& first = recorder_.record.first_terms = entries_.terms();
        if (count_of(first) < limit.count) return;
        first.resize(limit.count);
        length_ = recorder_.size();
    }

    void end_before_last() {
        const FittedPoint& last = record().points.back();
        require(recorder_.size() > 1, "max_nonzero is ", *problem_.options().max_nonzero,
                ", but the first point, at lambda = ", last.lambda, ", already has ",
                last.coef.size(),
                " non-zero coefficients; unpenalised columns count, and a ridge path has no zeros");
        length_ = recorder_.size() - 1;
        recorder_.record.stop_reason = StopReason::max_nonzero;
    }

    /// A generated path ends here; given lambdas repeat the last finite fit.
    void end_at_separation(Context& context) {
        recorder_.record.stop_reason = StopReason::separation;
        recorder_.record.separating = guard_.diverging();
        if (makes_its_grid_ && recorder_.size() > 0) length_ = recorder_.size();
        repeat_last_fit(context);
    }

    void repeat_last_fit(Context& context) {
        if (done()) return;
        const Trail::Node last{recorder_.last().lambda, deepen(recorder_.last().point, 0, context)};
        while (!done())
            recorder_.add(PointSearch(problem_, lambda_of(recorder_.size()), last), true);
    }

    Problem problem_;
    bool makes_its_grid_;
    /// Whether a cross-validation has taken it past its default end.
    bool is_extended_ = false;
    /// Whether it ended between two points, and so has no request that awaits an answer.
    bool is_between_points_ = false;
    NullModel null_;
    LocalModel model_;
    Completion completion_;
    SeparationGuard guard_;
    Waypoints waypoints_;
    Recorder recorder_;
    SharedHessians* shared_;
    std::optional<RowSpaceRidge> ridge_;
    Trail trail_;
    EntryOrder entries_;
    Itinerary itinerary_;
    Vector grid_;
    /// The guess that `request_` is for, if it is, and the last step that began with one.
    Vector restart_;
    Index restarted_step_ = -1;
    Index length_ = 0, lambdas_per_pass_ = 0;
    /// The searches for the next unrecorded points, and those of them that `request_` is for.
    std::deque<PointSearch> window_;
    Indices asked_;
    Request request_;
};

}  // namespace shrinkpath::detail

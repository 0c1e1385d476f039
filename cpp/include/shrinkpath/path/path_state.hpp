#pragma once

#include "shrinkpath/path/itinerary.hpp"
#include "shrinkpath/path/path_end.hpp"
#include "shrinkpath/path/recorder.hpp"
#include "shrinkpath/path/row_space_ridge.hpp"
#include "shrinkpath/path/separation.hpp"
#include "shrinkpath/path/waypoints.hpp"
#include "shrinkpath/path/window.hpp"

namespace shrinkpath::detail {

/// The one path loop, which is the outer loop of Friedman, Hastie and Tibshirani (2010):
///
///     fit the null model, whose gradient gives the largest lambda and so the grid     NullModel
///     for each lambda, from the largest down:
///         screen the columns, and start from the solutions before it                  Trail
///         take Newton steps until the optimality conditions hold                      PointSearch
///         where the penalty is flat, check that the solution is finite            SeparationGuard
///         write the point down                                                        Recorder
///         stop if a rule says so                                                      PathEnd
///
/// The loop is turned inside out, so that many paths can share one pass over data that lie
/// anywhere. `request` says which points it wants evaluated, and `accept` takes the sums and runs
/// on to the next request, which is for a `Window` of lambdas.
class PathState {
  public:
    /// A split's path waits for `follow` to give it the grid of the path on all the data.
    /// That path fills `shared`, if it is given, and the splits borrow from it.
    PathState(std::shared_ptr<const Loss> loss, std::shared_ptr<const Penalty> penalty,
              const Settings& settings, SharedHessians* shared = nullptr)
        : problem_(std::move(loss), std::move(penalty), settings),
          recorder_(problem_),
          end_(problem_, recorder_.record),
          null_(problem_, end_.makes_its_grid && problem_.penalty->l1_ratio() < 1),
          model_(problem_),
          completion_(problem_),
          guard_(problem_),
          waypoints_(problem_),
          window_(problem_),
          shared_(shared) {}

    PathState(const PathState&) = delete;
    PathState& operator=(const PathState&) = delete;

    const Loss& loss() const { return *problem_.loss; }
    bool has_grid() const { return grid_.size() > 0; }
    const Vector& grid() const { return grid_; }
    bool done() const {
        return record().is_left_out || (has_grid() && recorder_.size() >= end_.length);
    }
    bool is_waiting() const { return null_.done() && !has_grid() && !record().is_left_out; }
    /// The points that the path has or will have.
    Index length() const { return end_.length; }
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
                      window_.point_of_model());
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
        end_.length = length;
        problem_.gradient_size = null_.gradient_size();
        recorder_.begin(null_);
        trail_.record(-1, recorder_.last().lambda, null_.point, window_.spacing());
        advance(context);
    }

    /// Makes the `visits` its steps, and takes those that it has not taken yet.
    void visit(const std::vector<Visit>& visits, Context& context) {
        const Index length = itinerary_.follow(visits);
        lengthen(length, context);
    }

    /// Ends the path after `length` points, as the path that it follows did.
    void shorten(Index length) { end_.length = std::min(end_.length, length); }

    /// Whether it is done only because a default says so.
    bool can_go_on() const { return done() && end_.is_default() && end_.length < grid_.size(); }

    /// Takes up the path again, as far as `length` points.
    void lengthen(Index length, Context& context) {
        if (!has_grid() || length <= end_.length) return;
        end_.extend(length);
        if (record().stop_reason == StopReason::separation) return repeat_last_fit(context);
        // A path that was cut short in the middle of a step still has its request.
        if (is_between_points_) advance(context);
    }

    /// Frees the largest part of its memory, for a path that will probably not go on.
    void rest() {
        if (!is_between_points_ || !window_.searches.empty()) return;
        model_.forget();
        ridge_.reset();
    }

    PathRecord result() { return std::move(recorder_.record); }

  private:
    Index next_step() const { return recorder_.size() + count_of(window_.searches); }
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
        window_.asked.clear();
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
                      window_.spacing());
    }

    void judge_trials(Evaluation& evaluation, Context& context) {
        std::vector<SharedPoint> points = window_.read(request_, evaluation, completion_);
        const auto search_of = [&](Index m) -> PointSearch& {
            return window_.searches[window_.asked[m]];
        };
        // The curvature at a trial that overshot says nothing of the point that the next step
        // starts from.
        const Index at = request_.curvature_point;
        if (request_.curvature != Curvature::none &&
            (!model_.exists() || search_of(at).would_keep(*points[at]))) {
            if (shared_ && problem_.set().split < 0)
                shared_->add(recorder_.size(), search_of(at).lambda(), request_, evaluation);
            model_.accept(request_, evaluation, context);
        }
        for (Index m = 0; m < count_of(points); ++m) {
            PointSearch& search = search_of(m);
            search.judge(std::move(points[m]), model_);
            if (search.needs_completion()) complete(search, context);
            if (search.has_moved() && search.point()->complete) remember(window_.asked[m]);
        }
    }

    /// Far enough for the strong rule to screen for the next lambda.
    void complete(PointSearch& search, Context& context) {
        const double next = lambda_of(std::min(next_step(), end_.length - 1));
        search.complete(completion_(*search.point(), search.working_set().columns,
                                    strong_level(problem_, next, search.lambda()), context));
    }

    /// The same point, with a gradient that is complete down to `level`.
    SharedPoint deepen(SharedPoint point, double level, Context& context) {
        if (level >= point->floor) return point;
        return completion_(*point, point->exact, level, context);
    }

    void remember(Index at) {
        const PointSearch& search = window_.searches[at];
        if (search.lambda() >= lambda_max(problem_, null_)) return;
        trail_.record(recorder_.size() + waypoints_.passed() + at, search.lambda(), search.point(),
                      window_.spacing());
    }

    void advance(Context& context) {
        is_between_points_ = false;
        while (!done()) {
            context.checkpoint();
            if (window_.searches.empty()) {
                const Index step = recorder_.size();
                if (shared_ && problem_.set().split >= 0)
                    model_.borrow(*shared_, lambda_of(step), context);
                if (restarted_step_ < step && (itinerary_.jumps_at(step) || is_in_row_space(step)))
                    return begin_restart(context);
                admit(context);
            }
            const PointSearch& first = window_.searches.front();
            if (!first.finished()) return propose(context);
            if (first.lambda() > lambda_of(recorder_.size())) {
                remember(0);
                context.note("waypoints");
                waypoints_.pass(first);
                window_.searches.pop_front();
                continue;
            }
            const auto verdict = guard_.examine(first);
            if (verdict == SeparationGuard::Verdict::pending) return;
            if (verdict == SeparationGuard::Verdict::separated) {
                end_.note_separation(guard_.diverging());
                return repeat_last_fit(context);
            }
            remember(0);
            itinerary_.remember(recorder_.size(), *first.point());
            recorder_.add(first, false, waypoints_.arrive());
            window_.searches.pop_front();
            context.advance(1);
            end_.check_last_point();
        }
        is_between_points_ = true;
    }

    void admit(Context& context) {
        std::deque<PointSearch>& searches = window_.searches;
        const double lambda = lambda_of(next_step());
        const Trail::Node& from = trail_.newest();
        trail_.refine_newest(
            deepen(from.point, strong_level(problem_, lambda, from.lambda), context));
        const double slack = itinerary_[next_step()].slack;
        if (lambda >= lambda_max(problem_, null_)) {
            const Trail::Node null{from.lambda, null_.point};
            return searches.emplace_back(problem_, lambda, null, waypoints_.iterations()).stay();
        }
        searches.emplace_back(problem_, lambda, from, waypoints_.iterations(), slack);
        if (window_.lambdas_per_pass > 0 || !problem_.plan().waypoints) return;
        if (const auto waypoint =
                waypoints_.before(searches.back(), from.lambda, lambda_max(problem_, null_))) {
            searches.pop_back();
            searches.emplace_back(problem_, *waypoint, from, waypoints_.iterations(), slack);
        }
    }

    void propose(Context& context) {
        Index room = model_.exists() ? window_.room() : 0;
        for (; room > 0 && next_step() < end_.length; --room) admit(context);
        request_ = window_.propose(model_, trail_, completion_, context);
        model_.renew_if_due(request_, window_.point_of_model(), window_.blocks,
                            *trail_.newest().point, window_.searches.back().lambda());
    }

    /// Given lambdas that lie past separation repeat the last finite fit.
    void repeat_last_fit(Context& context) {
        if (done()) return;
        const Trail::Node last{recorder_.last().lambda, deepen(recorder_.last().point, 0, context)};
        while (!done())
            recorder_.add(PointSearch(problem_, lambda_of(recorder_.size()), last), true);
    }

    Problem problem_;
    Recorder recorder_;
    PathEnd end_;
    NullModel null_;
    LocalModel model_;
    Completion completion_;
    SeparationGuard guard_;
    Waypoints waypoints_;
    Window window_;
    SharedHessians* shared_;
    std::optional<RowSpaceRidge> ridge_;
    Trail trail_;
    Itinerary itinerary_;
    Vector grid_;
    /// The guess that `request_` is for, if it is, and the last step that began with one.
    Vector restart_;
    Index restarted_step_ = -1;
    /// Whether it ended between two points, and so has no request that awaits an answer.
    bool is_between_points_ = false;
    Request request_;
};

}  // namespace shrinkpath::detail

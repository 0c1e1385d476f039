#include "shrinkpath/core/body.hpp"
#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/path/driver.hpp"
#include "shrinkpath/path/path_state.hpp"
#include "shrinkpath/penalty/make_penalty.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY PathSet::PathSet(LossMaker make_loss, Index n_splits,
                                 const std::vector<PenaltyChoice>& choices, Index p,
                                 const Settings& settings)
    : make_loss_(std::move(make_loss)),
      n_penalties_(count_of(choices)),
      settings_(settings),
      losses_(n_splits + 1),
      states_((n_splits + 1) * n_penalties_),
      records_(states_.size()),
      grids_(n_penalties_),
      lengths_(n_penalties_),
      goals_(n_penalties_, most_lambdas) {
    for (std::atomic<Index>& length : lengths_) length = grid_length(settings.options);
    for (const PenaltyChoice& choice : choices)
        penalties_.push_back(make_penalty(choice, settings.options, p));
}

SHRINKPATH_BODY PathSet::~PathSet() = default;

SHRINKPATH_BODY void PathSet::run_out_of_patience(Index k, Index points) {
    lengths_[k] = points;
    for (Index at = k; at < count_of(states_); at += n_penalties_) close(at);
    records_[k].stop_reason = StopReason::patience;
    records_[k].separating.clear();
}

SHRINKPATH_BODY bool PathSet::go_on(Index k, Context& context) {
    constexpr Index step = 10;
    if (!states_[k] || !states_[k]->can_go_on()) return false;
    context.note("points past the grid");
    // Paths that must start again do so only once.
    const bool are_kept = is_kept(k + n_penalties_);
    const Index length =
        std::min(grids_[k].size(), are_kept ? lengths_[k] + step : grids_[k].size());
    lengths_[k] = length;
    for (Index at = k; at < count_of(states_); at += n_penalties_) {
        if (states_[at]) {
            states_[at]->lengthen(length, context);
        } else if (!records_[at].is_left_out) {
            records_[at] = {};
        }
    }
    return true;
}

SHRINKPATH_BODY void PathSet::run_apart(double operations, Context& context) {
    context.note("threads at work on paths",
                 count_of(states_) * threads_per_task(context, count_of(states_)));
    parallel_for_nested(context, begin(context) ? n_penalties_ : 0, 0, [&](Index k, Context& own) {
        PathState& state = open(k);
        const Evaluator evaluate = state.loss().evaluator();
        while (!state.has_grid()) state.accept(evaluate(state.request(), own), own);
        publish(k);
    });
    parallel_for_nested(context, count_of(states_), operations, [&](Index at, Context& own) {
        if (is_closed(at)) return;
        PathState& state = states_[at] ? *states_[at] : open(at);
        const Evaluator evaluate = state.loss().evaluator();
        while (is_asking(at, own)) state.accept(evaluate(state.request(), own), own);
        if (state.done()) is_kept(at) ? state.rest() : close(at);
    });
}

SHRINKPATH_BODY void PathSet::run_together(const SharedPass& evaluate, Context& context) {
    if (begin(context)) parallel_for(context, count_of(states_), [&](Index at) { open(at); });
    for (;;) {
        Indices asking;
        std::vector<const Request*> requests;
        for (Index at = 0; at < count_of(states_); ++at) {
            if (is_closed(at) || !is_asking(at, context)) continue;
            asking.push_back(at);
            requests.push_back(&states_[at]->request());
        }
        if (asking.empty()) return;
        std::vector<Evaluation> answers = evaluate(requests);
        parallel_for(context, count_of(asking),
                     [&](Index r) { states_[asking[r]]->accept(std::move(answers[r]), context); });
    }
}

SHRINKPATH_BODY std::vector<PenaltyRecords> PathSet::results() {
    std::vector<PenaltyRecords> all(n_penalties_);
    for (Index at = 0; at < count_of(states_); ++at) {
        close(at);
        const Index k = at % n_penalties_;
        // A path may have run past the point where its penalty stopped.
        if (shares_grid() && !records_[at].is_left_out) records_[at].points.resize(lengths_[k]);
        (at == k ? all[k].whole : all[k].splits.emplace_back()) = std::move(records_[at]);
    }
    return all;
}

SHRINKPATH_BODY void PathSet::publish(Index k) {
    if (!states_[k]->has_grid()) return;
    if (grids_[k].size() == 0) grids_[k] = states_[k]->grid();
    lengths_[k] = states_[k]->length();
}

SHRINKPATH_BODY bool PathSet::is_asking(Index at, Context& context) {
    PathState& state = *states_[at];
    const Index k = at % n_penalties_;
    if (at == k) publish(k);
    if (state.is_waiting() && grids_[k].size() > 0) state.follow(grids_[k], lengths_[k], context);
    if (shares_grid()) state.shorten(lengths_[k]);
    return !state.done() && !state.is_waiting() && count_of(state.record().points) < goals_[k];
}

SHRINKPATH_BODY const PathRecord& PathSet::record(Index at) const {
    return states_[at] ? states_[at]->record() : records_[at];
}

SHRINKPATH_BODY PathState& PathSet::open(Index at) {
    SharedLoss& shared = losses_[at / n_penalties_];
    std::unique_lock<std::mutex> lock(shared.guard);
    if (!shared.loss) shared.loss = make_loss_(at / n_penalties_ - 1);
    std::shared_ptr<const Loss> loss = shared.loss;
    if (++shared.users >= n_penalties_) shared.loss.reset();
    lock.unlock();
    states_[at] =
        std::make_unique<PathState>(std::move(loss), penalties_[at % n_penalties_], settings_);
    return *states_[at];
}

SHRINKPATH_BODY void PathSet::close(Index at) {
    if (!states_[at]) return;
    records_[at] = states_[at]->result();
    states_[at].reset();
}

}  // namespace shrinkpath::detail

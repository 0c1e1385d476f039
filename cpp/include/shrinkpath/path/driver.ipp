#include "shrinkpath/core/body.hpp"
#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/path/driver.hpp"
#include "shrinkpath/path/path_state.hpp"
#include "shrinkpath/path/turns.hpp"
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
      visits_(states_.size()),
      grids_(n_penalties_),
      hessians_(n_penalties_),
      lengths_(n_penalties_),
      goals_(n_penalties_, most_lambdas),
      ahead_(n_penalties_) {
    for (std::atomic<Index>& length : lengths_) length = grid_length(settings.options);
    for (const PenaltyChoice& choice : choices)
        penalties_.push_back(make_penalty(choice, settings.options, p));
}

SHRINKPATH_BODY PathSet::~PathSet() = default;

SHRINKPATH_BODY bool PathSet::is_searched(Index k) const {
    return settings_.searches && penalties_[k]->is_convex();
}

SHRINKPATH_BODY bool PathSet::is_active(Index at) const {
    if ((at < n_penalties_ && ahead_[at].is_running()) || is_closed(at)) return false;
    if (is_sent(at))
        return !record(at).is_left_out && visits_[at].size() > record(at).points.size();
    return !states_[at] || !states_[at]->done();
}

SHRINKPATH_BODY void PathSet::run_out_of_patience(Index k, Index points) {
    lengths_[k] = points;
    for (Index at = k; at < count_of(states_); at += n_penalties_) close(at);
    records_[k].stop_reason = StopReason::patience;
    records_[k].separating.clear();
}

SHRINKPATH_BODY bool PathSet::go_on(Index k, Context& context) {
    if (!states_[k] || !states_[k]->can_go_on()) return false;
    context.note("points past the grid");
    const Index length = longer(lengths_[k], grids_[k].size(), count_of(losses_) - 1);
    lengths_[k] = length;
    for (Index at = k; at < count_of(states_); at += n_penalties_) {
        if (is_sent(at)) continue;
        if (states_[at]) {
            states_[at]->lengthen(length, context);
        } else if (!records_[at].is_left_out) {
            records_[at] = {};
        }
    }
    return true;
}

SHRINKPATH_BODY void PathSet::run(const SharedPassMaker& make_pass, double operations,
                                  Context& context) {
    const Plan& plan = settings_.plan;
    Indices active;
    for (Index at = 0; at < count_of(states_); ++at) {
        if (is_active(at)) active.push_back(at);
    }
    if (active.empty()) return;
    const Index n_paths = count_of(active);
    const Index n_batches = (n_paths + plan.paths_per_pass - 1) / plan.paths_per_pass;
    context.note("threads at work on paths", n_batches * threads_per_task(context, n_batches));
    const auto pass_of_batch = [&] { return plan.shares_passes() ? make_pass() : SharedPass(); };
    const bool is_first = begin(context);
    if (is_first && n_penalties_ == 1 && count_of(states_) > 1 && is_searched(0)) {
        return ahead_[0].start(
            context, [this, pass = pass_of_batch()](Context& own) { run_paths({0}, pass, own); });
    }
    // Other batches would have to wait for the grids.
    const bool finds_grids = is_first && (n_batches > 1 || !plan.shares_passes());
    parallel_for_nested(context, finds_grids ? n_penalties_ : 0, 0, [&](Index k, Context& own) {
        PathState& state = open(k);
        const Evaluator evaluate = state.loss().evaluator();
        while (!state.has_grid()) state.accept(evaluate(state.request(), own), own);
        publish(k);
    });
    // The stages of a search, or of a cross-validation with patience, are short.
    if (settings_.searches || goals_[0] < lengths_[0]) operations = 0;
    if (!plan.shares_passes() && !settings_.searches && n_paths > free_threads(context))
        return run_in_turns(active, operations, context);
    parallel_for_nested(context, n_batches, operations, [&](Index b, Context& own) {
        const Range part = slice_of(n_paths, n_batches, b);
        run_paths({active.begin() + part.begin, active.begin() + part.end}, pass_of_batch(), own);
    });
}

SHRINKPATH_BODY void PathSet::run_paths(const Indices& batch, const SharedPass& pass,
                                        Context& context) {
    parallel_for(context, count_of(batch), [&](Index i) {
        PathState& state = states_[batch[i]] ? *states_[batch[i]] : open(batch[i]);
        if (is_sent(batch[i])) state.visit(visits_[batch[i]], context);
    });
    if (pass) {
        run_batch(batch, pass, context);
    } else {
        run_alone(batch[0], states_[batch[0]]->loss().evaluator(), most_lambdas, context);
    }
    for (const Index at : batch) put_away(at);
}

SHRINKPATH_BODY void PathSet::run_in_turns(const Indices& paths, double operations,
                                           Context& context) {
    const Index threads = free_threads(context), left_over = count_of(paths) % threads;
    const Index n_whole = count_of(paths) - (left_over > 0 ? threads + left_over : 0);
    context.note("paths that take turns", count_of(paths) - n_whole);
    Turns turns({paths.begin() + n_whole, paths.end()});
    // An evaluator remembers where its last pass ended, so a path keeps it between turns.
    std::vector<Evaluator> evaluators(states_.size());
    const auto run_to = [&](Index at, Index points) {
        if (!evaluators[at])
            evaluators[at] = (states_[at] ? *states_[at] : open(at)).loss().evaluator();
        if (run_alone(at, evaluators[at], points, context)) return true;
        evaluators[at] = {};
        put_away(at);
        return false;
    };
    parallel_for(context, count_of(paths) - left_over, operations, [&](Index i) {
        i < n_whole ? void(run_to(paths[i], most_lambdas)) : turns.work(run_to);
    });
}

SHRINKPATH_BODY bool PathSet::run_alone(Index at, const Evaluator& evaluate, Index points,
                                        Context& context) {
    PathState& state = *states_[at];
    while (is_asking(at, context)) {
        if (count_of(state.record().points) >= points) return true;
        state.accept(evaluate(state.request(), context), context);
    }
    return false;
}

SHRINKPATH_BODY void PathSet::put_away(Index at) {
    if (is_sent(at) || !states_[at]->done()) return;
    is_kept(at) ? states_[at]->rest() : close(at);
}

SHRINKPATH_BODY void PathSet::run_batch(const Indices& batch, const SharedPass& evaluate,
                                        Context& context) {
    for (;;) {
        std::vector<PathState*> asking;
        std::vector<const Request*> requests;
        bool is_renewing = false;
        for (const Index at : batch) {
            if (!is_asking(at, context)) continue;
            asking.push_back(states_[at].get());
            requests.push_back(&states_[at]->request());
            is_renewing |= states_[at]->is_renewing_model();
        }
        if (asking.empty()) return;
        // The thin columns of sparse Gram matrices cost little more for all than for one.
        if (is_renewing && settings_.plan.sparse_gram) {
            for (PathState* state : asking) state->renew_model();
        }
        std::vector<Evaluation> answers = evaluate(requests, context);
        parallel_for(context, count_of(asking),
                     [&](Index r) { asking[r]->accept(std::move(answers[r]), context); });
    }
}

SHRINKPATH_BODY std::vector<PenaltyRecords> PathSet::results() {
    std::vector<PenaltyRecords> all(n_penalties_);
    for (Index at = 0; at < count_of(states_); ++at) {
        close(at);
        const Index k = at % n_penalties_;
        // A path may have run past the point where its penalty stopped.
        std::vector<FittedPoint>& points = records_[at].points;
        if (is_sent(at) && !records_[at].is_left_out) {
            std::vector<FittedPoint> by_place(lengths_[k]);
            for (FittedPoint& unsolved : by_place) unsolved.converged = true;
            for (Index v = 0; v < count_of(points); ++v)
                by_place[visits_[at][v].place] = std::move(points[v]);
            points = std::move(by_place);
        }
        if (shares_grid() && !records_[at].is_left_out) points.resize(lengths_[k]);
        (at == k ? all[k].whole : all[k].splits.emplace_back()) = std::move(records_[at]);
    }
    return all;
}

SHRINKPATH_BODY void PathSet::publish(Index k) {
    if (!states_[k]->has_grid()) return;
    if (grids_[k].size() == 0) grids_[k] = states_[k]->grid();
    lengths_[k] = states_[k]->length();
    if (is_searched(k)) ahead_[k].publish(states_[k]->record(), lengths_[k]);
}

SHRINKPATH_BODY bool PathSet::is_asking(Index at, Context& context) {
    PathState& state = *states_[at];
    const Index k = at % n_penalties_;
    if (at == k) publish(k);
    const Index length = is_sent(at) ? count_of(visits_[at]) : Index(lengths_[k]);
    if (state.is_waiting() && grids_[k].size() > 0) state.follow(grids_[k], length, context);
    if (shares_grid()) state.shorten(length);
    return !state.done() && !state.is_waiting() && !ahead_[k].is_abandoned() &&
           count_of(state.record().points) < goals_[k];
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
    const Index k = at % n_penalties_;
    const bool shares =
        is_searched(k) && settings_.plan.borrows_hessians && !loss->set().is_quadratic();
    states_[at] = std::make_unique<PathState>(std::move(loss), penalties_[k], settings_,
                                              shares ? &hessians_[k] : nullptr);
    return *states_[at];
}

SHRINKPATH_BODY void PathSet::close(Index at) {
    if (!states_[at]) return;
    records_[at] = states_[at]->result();
    states_[at].reset();
}

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/path/path_state.hpp"
#include "shrinkpath/penalty/make_penalty.hpp"

namespace shrinkpath::detail {

/// The loss on one split's training set, or with -1 on all the data.
using LossMaker = std::function<std::shared_ptr<const Loss>(Index split)>;

/// One pass over the data that answers several requests.
using SharedPass = std::function<std::vector<Evaluation>(const std::vector<const Request*>&)>;

/// One penalty's path on all the data, and on each training set.
struct PenaltyRecords {
    PathRecord whole;
    std::vector<PathRecord> splits;
};

/// All the paths of one call: every penalty on all the data and on each training set.
class PathSet {
  public:
    PathSet(LossMaker make_loss, Index n_splits, const std::vector<PenaltyKind>& kinds, Index p,
            const Settings& settings)
        : make_loss_(std::move(make_loss)),
          n_penalties_(count_of(kinds)),
          settings_(settings),
          losses_(n_splits + 1),
          states_((n_splits + 1) * n_penalties_),
          records_(states_.size()) {
        for (const PenaltyKind kind : kinds)
            penalties_.push_back(make_penalty(kind, settings.options, p));
    }

    /// Each path runs by itself, with its share of the threads. Together they take `operations`.
    void run_apart(double operations, Context& context) {
        begin_progress(context);
        context.note("threads at work on paths",
                     count_of(states_) * threads_per_task(context, count_of(states_)));
        std::vector<Vector> grids(n_penalties_);
        std::vector<std::atomic<Index>> lengths(n_penalties_);
        parallel_for_nested(context, n_penalties_, 0, [&](Index k, Context& own) {
            PathState& state = open(k);
            const Evaluator evaluate = state.loss().evaluator();
            while (!state.has_grid()) state.accept(evaluate(state.request(), own), own);
            grids[k] = state.grid();
            lengths[k] = state.length();
        });
        parallel_for_nested(context, count_of(states_), operations, [&](Index at, Context& own) {
            const Index k = at % n_penalties_;
            PathState& state = at == k ? *states_[at] : open(at);
            const Evaluator evaluate = state.loss().evaluator();
            while (!state.done()) {
                if (state.is_waiting()) state.follow(grids[k], own);
                state.shorten(lengths[k]);
                if (!state.done()) state.accept(evaluate(state.request(), own), own);
            }
            if (at == k) lengths[k] = state.length();
            close(at);
        });
    }

    /// All paths share each pass, which `evaluate` makes.
    void run_together(const SharedPass& evaluate, Context& context) {
        begin_progress(context);
        parallel_for(context, count_of(states_), [&](Index at) { open(at); });
        for (;;) {
            Indices asking;
            std::vector<const Request*> requests;
            for (Index at = 0; at < count_of(states_); ++at) {
                PathState &state = *states_[at], &leader = *states_[at % n_penalties_];
                if (state.is_waiting() && leader.has_grid()) state.follow(leader.grid(), context);
                if (leader.has_grid()) state.shorten(leader.length());
                if (state.done() || state.is_waiting()) continue;
                asking.push_back(at);
                requests.push_back(&state.request());
            }
            if (asking.empty()) return;
            std::vector<Evaluation> answers = evaluate(requests);
            parallel_for(context, count_of(asking), [&](Index r) {
                states_[asking[r]]->accept(std::move(answers[r]), context);
            });
        }
    }

    std::vector<PenaltyRecords> results() {
        std::vector<PenaltyRecords> all(n_penalties_);
        for (Index at = 0; at < count_of(states_); ++at) {
            if (states_[at]) close(at);
            PenaltyRecords& records = all[at % n_penalties_];
            if (at < n_penalties_) {
                records.whole = std::move(records_[at]);
            } else {
                // A split's path may have run past the point where the whole path stopped.
                records_[at].points.resize(records.whole.points.size());
                records.splits.push_back(std::move(records_[at]));
            }
        }
        return all;
    }

  private:
    /// A training set's loss, which lives only while one of its paths does or is still to come.
    struct SharedLoss {
        std::mutex guard;
        std::shared_ptr<const Loss> loss;
        Index users = 0;
    };

    void begin_progress(Context& context) const {
        context.begin_stage("points", grid_length(settings_.options) * count_of(states_));
    }

    PathState& open(Index at) {
        SharedLoss& shared = losses_[at / n_penalties_];
        std::unique_lock<std::mutex> lock(shared.guard);
        if (!shared.loss) shared.loss = make_loss_(at / n_penalties_ - 1);
        std::shared_ptr<const Loss> loss = shared.loss;
        if (++shared.users == n_penalties_) shared.loss.reset();
        lock.unlock();
        states_[at] =
            std::make_unique<PathState>(std::move(loss), penalties_[at % n_penalties_], settings_);
        return *states_[at];
    }

    void close(Index at) {
        records_[at] = states_[at]->result();
        states_[at].reset();
    }

    LossMaker make_loss_;
    Index n_penalties_;
    Settings settings_;
    std::vector<std::shared_ptr<const Penalty>> penalties_;
    std::vector<SharedLoss> losses_;
    /// Split after split, the whole data first.
    std::vector<std::unique_ptr<PathState>> states_;
    std::vector<PathRecord> records_;
};

}  // namespace shrinkpath::detail

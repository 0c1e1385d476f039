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

/// All the paths of one call: every penalty on all the data and on each training set. They can be
/// run in stages, each of which takes a penalty's paths as far as its `goal`.
class PathSet {
  public:
    PathSet(LossMaker make_loss, Index n_splits, const std::vector<PenaltyKind>& kinds, Index p,
            const Settings& settings)
        : make_loss_(std::move(make_loss)),
          n_penalties_(count_of(kinds)),
          settings_(settings),
          losses_(n_splits + 1),
          states_((n_splits + 1) * n_penalties_),
          records_(states_.size()),
          grids_(n_penalties_),
          lengths_(n_penalties_),
          goals_(n_penalties_, most_lambdas) {
        for (std::atomic<Index>& length : lengths_) length = grid_length(settings.options);
        for (const PenaltyKind kind : kinds)
            penalties_.push_back(make_penalty(kind, settings.options, p));
    }

    /// The points that penalty k's paths have or will have.
    Index length(Index k) const { return lengths_[k]; }
    void set_goal(Index k, Index points) { goals_[k] = points; }

    /// Ends penalty k's paths early, with points that they all have.
    void run_out_of_patience(Index k, Index points) {
        lengths_[k] = points;
        for (Index at = k; at < count_of(states_); at += n_penalties_) close(at);
        records_[k].stop_reason = StopReason::patience;
        records_[k].separating.clear();
    }

    /// Some points of penalty k on each training set.
    std::vector<PackedPoints> split_points(Index k, Range places) const {
        std::vector<PackedPoints> points;
        for (Index at = k + n_penalties_; at < count_of(states_); at += n_penalties_)
            points.push_back(record(at).packed(places));
        return points;
    }

    /// Known after the first stage. All penalties have the same null model.
    bool is_left_out(Index split) const { return record((split + 1) * n_penalties_).is_left_out; }

    /// Each path runs by itself, with its share of the threads. Together they take `operations`.
    void run_apart(double operations, Context& context) {
        context.note("threads at work on paths",
                     count_of(states_) * threads_per_task(context, count_of(states_)));
        parallel_for_nested(context, begin(context) ? n_penalties_ : 0, 0,
                            [&](Index k, Context& own) {
                                PathState& state = open(k);
                                const Evaluator evaluate = state.loss().evaluator();
                                while (!state.has_grid())
                                    state.accept(evaluate(state.request(), own), own);
                                publish(k);
                            });
        parallel_for_nested(context, count_of(states_), operations, [&](Index at, Context& own) {
            if (is_closed(at)) return;
            PathState& state = states_[at] ? *states_[at] : open(at);
            const Evaluator evaluate = state.loss().evaluator();
            while (is_asking(at, own)) state.accept(evaluate(state.request(), own), own);
            if (state.done()) close(at);
        });
    }

    /// All paths share each pass, which `evaluate` makes.
    void run_together(const SharedPass& evaluate, Context& context) {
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
            parallel_for(context, count_of(asking), [&](Index r) {
                states_[asking[r]]->accept(std::move(answers[r]), context);
            });
        }
    }

    std::vector<PenaltyRecords> results() {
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

  private:
    /// A training set's loss, which lives only while one of its paths does or is still to come.
    struct SharedLoss {
        std::mutex guard;
        std::shared_ptr<const Loss> loss;
        Index users = 0;
    };

    /// Returns whether this is the first stage.
    bool begin(Context& context) {
        if (std::exchange(has_begun_, true)) return false;
        context.begin_stage("points", grid_length(settings_.options) * count_of(states_));
        return true;
    }

    /// Tells the splits' paths the grid and the length of penalty k's path on all the data.
    void publish(Index k) {
        if (!states_[k]->has_grid()) return;
        if (grids_[k].size() == 0) grids_[k] = states_[k]->grid();
        lengths_[k] = states_[k]->length();
    }

    /// Brings a path up to date with its penalty, and returns whether it has a request to make.
    bool is_asking(Index at, Context& context) {
        PathState& state = *states_[at];
        const Index k = at % n_penalties_;
        if (at == k) publish(k);
        if (state.is_waiting() && grids_[k].size() > 0) state.follow(grids_[k], context);
        if (shares_grid()) state.shorten(lengths_[k]);
        return !state.done() && !state.is_waiting() && count_of(state.record().points) < goals_[k];
    }

    bool shares_grid() const { return !settings_.term_limit; }
    bool is_closed(Index at) const {
        return !records_[at].points.empty() || records_[at].is_left_out;
    }
    const PathRecord& record(Index at) const {
        return states_[at] ? states_[at]->record() : records_[at];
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
        if (!states_[at]) return;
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
    /// Per penalty.
    std::vector<Vector> grids_;
    std::vector<std::atomic<Index>> lengths_;
    Indices goals_;
    bool has_begun_ = false;
};

}  // namespace shrinkpath::detail

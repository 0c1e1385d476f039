#pragma once

#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/loss/row_pass.hpp"
#include "shrinkpath/path/path_state.hpp"
#include "shrinkpath/penalty/make_penalty.hpp"

namespace shrinkpath::detail {

/// The loss without one fold, or with -1 on all the data.
using LossMaker = std::function<std::shared_ptr<const Loss>(Index fold)>;

/// One penalty's path on all the data, and without each fold.
struct PenaltyRecords {
    PathRecord whole;
    std::vector<PathRecord> folds;
};

/// The `pace` of paths on `design`, or 0 if they should not share passes. On tall data a product
/// with several points costs little more than with one, most of all once X outgrows the cache.
inline Index pace_for(const Design& design, Index n_paths) {
    const double n = double(design.rows()), p = double(design.cols());
    const bool shared = !design.is_sparse() && n * p > 5e4 && n >= 10 * p &&
                        double(n_paths) * p * p < 5e7 && n_paths <= 200;
    if (!shared) return 0;
    return n_paths > 4 ? 1 : n * p > 4e6 ? 4 : 2;
}

/// All the paths of one call: every penalty on all the data and without each fold.
class PathSet {
  public:
    PathSet(LossMaker make_loss, Index n_folds, const std::vector<PenaltyKind>& kinds, Index p,
            const Settings& settings)
        : make_loss_(std::move(make_loss)),
          n_penalties_(count_of(kinds)),
          settings_(settings),
          losses_(n_folds + 1),
          states_((n_folds + 1) * n_penalties_),
          records_(states_.size()) {
        for (const PenaltyKind kind : kinds)
            penalties_.push_back(make_penalty(kind, settings.options, p));
    }

    /// Each path runs by itself, on one thread if there are several.
    void run_apart(Context& context) {
        begin_progress(context);
        std::vector<Vector> grids(n_penalties_);
        std::vector<std::atomic<Index>> lengths(n_penalties_);
        parallel_for(context, n_penalties_, [&](Index k) {
            PathState& state = open(k);
            const Evaluator evaluate = state.loss().evaluator();
            while (!state.has_grid()) state.accept(evaluate(state.request(), context), context);
            grids[k] = state.grid();
            lengths[k] = state.length();
        });
        parallel_for(context, count_of(states_), [&](Index at) {
            const Index k = at % n_penalties_;
            PathState& state = at == k ? *states_[at] : open(at);
            const Evaluator evaluate = state.loss().evaluator();
            while (!state.done()) {
                if (state.is_waiting()) state.follow(grids[k], context);
                state.shorten(lengths[k]);
                if (!state.done()) state.accept(evaluate(state.request(), context), context);
            }
            if (at == k) lengths[k] = state.length();
            close(at);
        });
    }

    /// All paths share each pass over `rows`.
    void run_together(const Rows& rows, Context& context) {
        RowPass pass(rows);
        for (auto wanted = requests(context); !wanted.empty(); wanted = requests(context)) {
            accept(pass.run(wanted, context), context);
        }
    }

    /// For paths that share each pass over the data: what they want of the next one.
    /// Nothing is wanted once all are done.
    std::vector<const Request*> requests(Context& context) {
        if (!started_) {
            begin_progress(context);
            parallel_for(context, count_of(states_), [&](Index at) { open(at); });
            started_ = true;
        }
        asking_.clear();
        std::vector<const Request*> wanted;
        for (Index at = 0; at < count_of(states_); ++at) {
            PathState &state = *states_[at], &leader = *states_[at % n_penalties_];
            if (state.is_waiting() && leader.has_grid()) state.follow(leader.grid(), context);
            if (leader.has_grid()) state.shorten(leader.length());
            if (state.done() || state.is_waiting()) continue;
            asking_.push_back(at);
            wanted.push_back(&state.request());
        }
        return wanted;
    }

    /// The answers to the last `requests`, in their order.
    void accept(std::vector<Evaluation> answers, Context& context) {
        parallel_for(context, count_of(asking_),
                     [&](Index r) { states_[asking_[r]]->accept(std::move(answers[r]), context); });
    }

    std::vector<PenaltyRecords> results() {
        std::vector<PenaltyRecords> all(n_penalties_);
        for (Index at = 0; at < count_of(states_); ++at) {
            if (states_[at]) close(at);
            PenaltyRecords& records = all[at % n_penalties_];
            if (at < n_penalties_) {
                records.whole = std::move(records_[at]);
            } else {
                // A fold may have run past the point where the whole path stopped.
                records_[at].points.resize(records.whole.points.size());
                records.folds.push_back(std::move(records_[at]));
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
        const PathOptions& options = settings_.options;
        const Index length =
            options.lambdas.size() > 0 ? options.lambdas.size() : options.n_lambdas;
        context.begin_stage("points", length * count_of(states_));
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
    /// Fold after fold, the whole data first.
    std::vector<std::unique_ptr<PathState>> states_;
    std::vector<PathRecord> records_;
    Indices asking_;
    bool started_ = false;
};

}  // namespace shrinkpath::detail

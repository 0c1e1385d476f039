#pragma once

#include "shrinkpath/loss/loss.hpp"
#include "shrinkpath/path/path_ahead.hpp"
#include "shrinkpath/path/settings.hpp"
#include "shrinkpath/path/shared_hessians.hpp"

namespace shrinkpath::detail {

class PathState;
class Penalty;

/// The loss on one split's training set, or with -1 on all the data.
using LossMaker = std::function<std::shared_ptr<const Loss>(Index split)>;

using SharedPassMaker = std::function<SharedPass()>;

/// All the paths of one call: every penalty on all the data and on each training set. They can be
/// run in stages, each of which takes a penalty's paths as far as its `goal`.
class PathSet {
  public:
    PathSet(LossMaker make_loss, Index n_splits, const std::vector<PenaltyChoice>& choices, Index p,
            const Settings& settings);
    ~PathSet();

    /// The points that penalty k's paths have or will have.
    Index length(Index k) const { return lengths_[k]; }
    void set_goal(Index k, Index points) { goals_[k] = points; }

    /// Whether penalty k's folds solve only the points that they are sent to.
    bool is_searched(Index k) const;
    void send(Index k, const Indices& splits, const std::vector<Visit>& visits) {
        for (const Index split : splits) {
            std::vector<Visit>& own = visits_[(split + 1) * n_penalties_ + k];
            own.insert(own.end(), visits.begin(), visits.end());
        }
    }

    /// In a search: the deviances of the first `count` points of penalty k's path on all the data,
    /// or of all if it has fewer. Until then that path may be at work, and nothing else of it may
    /// be read.
    Vector await(Index k, Index count, Context& context) {
        Vector deviances = ahead_[k].await(count, context);
        hessians_[k].reveal(count);
        return deviances;
    }

    /// Penalty k's path on one training set, or with -1 on all the data.
    const PathRecord& record(Index k, Index split) const {
        return record((split + 1) * n_penalties_ + k);
    }

    /// Lets penalty k's paths, which are done, go on past the default end of their grid. Returns
    /// whether they can.
    bool go_on(Index k, Context& context);

    /// The length to which paths then go, on a grid of `most` points. Those that must start again
    /// do so only once.
    static Index longer(Index length, Index most, Index n_splits) {
        constexpr Index step = 10;
        return n_splits <= most_kept ? std::min(most, length + step) : most;
    }

    /// Ends penalty k's paths early, with points that they all have.
    void run_out_of_patience(Index k, Index points);

    /// Known once some penalty has begun the split, since all have the same null model.
    bool is_left_out(Index split) const {
        for (Index k = 0; k < n_penalties_; ++k) {
            if (record(k, split).is_left_out) return true;
        }
        return false;
    }

    /// Runs a stage, of about so many `operations`. The paths go in batches of the plan's size,
    /// each with its share of the threads and a pass from `make_pass`.
    void run(const SharedPassMaker& make_pass, double operations, Context& context);

    std::vector<PenaltyRecords> results();

  private:
    /// The splits whose paths are kept once they are done.
    static constexpr Index most_kept = 20;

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

    /// `pass` is empty unless the plan shares passes.
    void run_paths(const Indices& batch, const SharedPass& pass, Context& context);

    /// Runs more paths than there are threads, each by itself.
    void run_in_turns(const Indices& paths, double operations, Context& context);

    /// A path that is alone is answered by its own loss. Returns whether it has more to do after so
    /// many `points`.
    bool run_alone(Index at, const Evaluator& evaluate, Index points, Context& context);

    /// Frees what a path that is done no longer needs.
    void put_away(Index at);

    void run_batch(const Indices& batch, const SharedPass& evaluate, Context& context);

    /// Tells the splits' paths the grid and the length of penalty k's path on all the data.
    void publish(Index k);

    /// Brings a path up to date with its penalty, and returns whether it has a request to make.
    bool is_asking(Index at, Context& context);

    /// Whether a path that is done is kept, in case it must go on. With many splits that would take
    /// too much memory, so theirs would start again.
    bool is_kept(Index at) const {
        const Index n_splits = count_of(losses_) - 1;
        return shares_grid() && settings_.options.lambdas.size() == 0 && n_splits > 0 &&
               (at < n_penalties_ || n_splits <= most_kept);
    }

    bool is_sent(Index at) const { return at >= n_penalties_ && is_searched(at % n_penalties_); }
    /// Whether a stage has work for a path.
    bool is_active(Index at) const;
    bool shares_grid() const { return !settings_.term_limit; }
    bool is_closed(Index at) const {
        return !records_[at].points.empty() || records_[at].is_left_out;
    }
    const PathRecord& record(Index at) const;

    PathState& open(Index at);

    void close(Index at);

    LossMaker make_loss_;
    Index n_penalties_;
    Settings settings_;
    std::vector<std::shared_ptr<const Penalty>> penalties_;
    std::vector<SharedLoss> losses_;
    /// Split after split, the whole data first.
    std::vector<std::unique_ptr<PathState>> states_;
    std::vector<PathRecord> records_;
    std::vector<std::vector<Visit>> visits_;
    /// Per penalty.
    std::vector<Vector> grids_;
    std::vector<SharedHessians> hessians_;
    std::vector<std::atomic<Index>> lengths_;
    Indices goals_;
    bool has_begun_ = false;
    /// The last member, since a thread of its own may use all others.
    std::vector<PathAhead> ahead_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/fitting/lambda_search.hpp"
#include "shrinkpath/path/cross_validation.hpp"
#include "shrinkpath/path/driver.hpp"

namespace shrinkpath::detail {

/// The held-out scores of a call's paths, which decide what each stage fits.
///
/// Where it can, a `LambdaSearch` chooses the folds' points, behind the path on all the data.
/// Otherwise the folds go down the grid beside that path. With `patience`, they need at least that
/// many points after their best so far. So they run to there in one stage, and no point is scored
/// that the rule would not have reached. Either way, a generated grid goes on while the score
/// falls.
class Validator {
  public:
    /// Per penalty, some splits by their points: each test set's score times its weight.
    using SplitScorer =
        std::function<std::vector<Matrix>(const Indices& splits, const SplitPoints&)>;

    Validator(PathSet& paths, Index n_penalties, std::optional<Index> patience, Measure measure,
              Vector its_weights)
        : totals(n_penalties, Matrix(its_weights.size(), 0)),
          searches(n_penalties),
          test_weights(std::move(its_weights)),
          paths_(paths),
          patience_(std::min(patience.value_or(most_lambdas), most_lambdas)),
          measure_(measure),
          running_(first_indices(n_penalties)),
          goals_(n_penalties, patience_ + 1) {
        for (const Index k : running_) {
            paths.set_goal(k, goals_[k]);
            if (paths.is_searched(k)) searches[k].emplace(test_weights.size(), measure);
        }
    }

    /// Per penalty.
    std::vector<Matrix> totals;
    std::vector<std::optional<LambdaSearch>> searches;
    /// 0 for a split that is left out.
    Vector test_weights;

    bool done() const { return running_.empty(); }

    /// Scores the points of the last stage, and sets the next.
    void judge(const SplitScorer& score, Context& context) {
        for (Index s = 0; s < test_weights.size(); ++s) {
            if (paths_.is_left_out(s)) test_weights[s] = 0;
        }
        if (test_weights.isZero(0)) {
            for (const Index k : std::exchange(running_, {}))
                paths_.await(k, most_lambdas, context);
        }
        Indices in_order, unfinished;
        for (const Index k : running_) {
            // A path can end just where the last stage did.
            if (!searches[k] && !is_scored(k)) in_order.push_back(k);
            if (searches[k] && search_on(k, score, context)) unfinished.push_back(k);
        }
        // Rows in chunks are read once for all the penalties.
        const Indices splits = first_indices(test_weights.size());
        SplitPoints points(in_order.size());
        for (Index r = 0; r < count_of(in_order); ++r) {
            const Index k = in_order[r];
            const Range places{totals[k].cols(), std::min(goals_[k], paths_.length(k))};
            for (const Index s : splits) points[r].push_back(paths_.record(k, s).packed(places));
        }
        const auto scores = points.empty() ? std::vector<Matrix>() : score(splits, points);
        for (Index r = 0; r < count_of(in_order); ++r) {
            if (go_down(in_order[r], scores[r], context)) unfinished.push_back(in_order[r]);
        }
        running_ = sorted_unique(std::move(unfinished));
    }

  private:
    bool is_scored(Index k) const { return totals[k].cols() >= paths_.length(k); }

    /// Takes the scores of penalty k's next points, and returns whether it has more to fit.
    bool go_down(Index k, const Matrix& scores, Context& context) {
        const Index count = totals[k].cols() + scores.cols();
        totals[k].conservativeResize(Eigen::NoChange, count);
        totals[k].rightCols(scores.cols()) = scores;
        const Curve curve(totals[k], test_weights, measure_);
        if (is_scored(k) && !(curve.is_falling && paths_.go_on(k, context))) return false;
        goals_[k] = curve.last_best + patience_ + 1;
        paths_.set_goal(k, goals_[k]);
        if (goals_[k] <= count) paths_.run_out_of_patience(k, count);
        return goals_[k] > count;
    }

    /// Scores the last stage of penalty k's search, and returns whether it has more to fit.
    bool search_on(Index k, const SplitScorer& score, Context& context) {
        LambdaSearch& search = *searches[k];
        if (const Index count = count_of(search.stage().visits); count > 0) {
            SplitPoints points(1);
            Flags is_exact = Flags::Constant(count, true);
            for (const Index s : search.stage().splits) {
                const PathRecord& record = paths_.record(k, s);
                const Index end = count_of(record.points);
                points[0].push_back(record.packed({end - count, end}));
                for (Index v = 0; v < count && !record.is_left_out; ++v)
                    is_exact[v] &= record.points[end - count + v].is_exact;
            }
            search.record(score(search.stage().splits, points)[0], is_exact);
        }
        search.advance(paths_.await(k, search.points_needed(), context), test_weights);
        const LambdaSearch::Stage& stage = search.stage();
        context.note("stages of a search for lambda", ++n_search_stages_);
        paths_.send(k, stage.splits, stage.visits);
        if (!stage.visits.empty()) return true;
        totals[k] = search.totals();
        return Curve(totals[k], test_weights, measure_).is_falling && paths_.go_on(k, context);
    }

    PathSet& paths_;
    Index patience_;
    Measure measure_;
    /// The penalties that are still at work, and for all the points that they are to reach.
    Indices running_, goals_;
    Index n_search_stages_ = 0;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/path/cross_validation.hpp"
#include "shrinkpath/path/driver.hpp"

namespace shrinkpath::detail {

/// The held-out scores of a call's paths, which decide how far each penalty goes.
///
/// A generated grid goes on while the score falls.
///
/// With `patience`, a penalty needs at least that many points after its best so far. So its paths
/// run to there in one stage, and no point is scored that the rule would not have reached.
class Validator {
  public:
    /// Per penalty, splits by points: each test set's score times its weight.
    using SplitScorer = std::function<std::vector<Matrix>(const SplitPoints&)>;

    Validator(PathSet& paths, Index n_penalties, std::optional<Index> patience, Measure measure,
              Vector its_weights)
        : totals(n_penalties, Matrix(its_weights.size(), 0)),
          test_weights(std::move(its_weights)),
          paths_(paths),
          patience_(std::min(patience.value_or(most_lambdas), most_lambdas)),
          measure_(measure),
          running_(first_indices(n_penalties)),
          goals_(n_penalties, patience_ + 1) {
        for (const Index k : running_) paths.set_goal(k, goals_[k]);
    }

    std::vector<Matrix> totals;
    /// 0 for a split that is left out.
    Vector test_weights;

    bool done() const { return running_.empty(); }

    /// Scores the points of the last stage, and sets the goals of the next.
    void judge(const SplitScorer& score, Context& context) {
        for (Index s = 0; s < test_weights.size(); ++s) {
            if (paths_.is_left_out(s)) test_weights[s] = 0;
        }
        if (test_weights.isZero(0)) running_.clear();
        // A path can end just where the last stage did.
        const auto is_scored = [&](Index k) { return totals[k].cols() >= paths_.length(k); };
        running_.erase(std::remove_if(running_.begin(), running_.end(), is_scored), running_.end());
        SplitPoints points;
        for (const Index k : running_)
            points.push_back(
                paths_.split_points(k, {totals[k].cols(), std::min(goals_[k], paths_.length(k))}));
        if (points.empty()) return;
        const std::vector<Matrix> scores = score(points);
        Indices unfinished;
        for (Index r = 0; r < count_of(running_); ++r) {
            const Index k = running_[r], count = totals[k].cols() + scores[r].cols();
            totals[k].conservativeResize(Eigen::NoChange, count);
            totals[k].rightCols(scores[r].cols()) = scores[r];
            const Curve curve(totals[k], test_weights, measure_);
            if (is_scored(k) && !(curve.is_falling && paths_.go_on(k, context))) continue;
            goals_[k] = curve.last_best + patience_ + 1;
            paths_.set_goal(k, goals_[k]);
            goals_[k] > count ? unfinished.push_back(k) : paths_.run_out_of_patience(k, count);
        }
        running_ = std::move(unfinished);
    }

  private:
    PathSet& paths_;
    Index patience_;
    Measure measure_;
    /// The penalties that are still at work, and for all the points that they are to reach.
    Indices running_, goals_;
};

}  // namespace shrinkpath::detail

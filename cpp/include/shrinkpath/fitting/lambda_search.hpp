#pragma once

#include "shrinkpath/kernels/interpolation.hpp"
#include "shrinkpath/path/cross_validation.hpp"
#include "shrinkpath/path/fitted_point.hpp"

namespace shrinkpath::detail {

/// Finds the best lambda of a cross-validation, and the largest within one standard error of it,
/// from the folds' fits at a few lambdas. It says which to fit next, and is told their scores.
///
/// 1. All folds go down the grid in long, loosely solved steps, until the score has turned up.
/// 2. Two scouts go on to the end. If their score ever falls again, all folds follow that far.
/// 3. The two choices are solved to the tolerance, and their neighbours closely, until they stand.
class LambdaSearch {
  public:
    struct Stage {
        /// None, once the search is over.
        std::vector<Visit> visits;
        Indices splits;
    };

    LambdaSearch(Index n_splits, Measure measure) : measure_(measure), found_(n_splits, 0) {}

    const Stage& stage() const { return stage_; }

    /// Takes the stage's splits by its visits: each test set's score times its weight. A
    /// visit `is_exact` if every split reached the tolerance, which often takes no further step.
    void record(const Matrix& totals, const Flags& is_exact) {
        for (Index v = 0; v < totals.cols(); ++v) {
            const Visit& visit = stage_.visits[v];
            found_.col(visit.place)(stage_.splits) = totals.col(v);
            if (visit.slack == scout_slack) {
                scouted_.push_back(visit.place);
            } else {
                slacks_[visit.place] = is_exact[v] ? 0 : visit.slack;
            }
        }
    }

    /// The points of the path on all the data that the next stage can reach, and one more to show
    /// that the path goes on.
    Index points_needed() const {
        const Indices solved = solved_places();
        const Index farthest =
            std::max(solved.empty() ? 0 : solved.back(), scouted_.empty() ? 0 : scouted_.back());
        return farthest + long_stride + 2;
    }

    /// Chooses the next stage. `deviances` are those of these points, or of all if there are fewer,
    /// and `weights` those of the test sets.
    void advance(const Vector& deviances, const Vector& weights) {
        found_.conservativeResizeLike(Matrix::Zero(found_.rows(), deviances.size()));
        slacks_.conservativeResizeLike(Vector::Constant(deviances.size(), infinity));
        // They must rise from point to point, even where the fit stands still.
        const double least_step = 1e-12 * std::abs(deviances[0]) + tiny;
        depths_ = -deviances;
        for (Index l = 1; l <= last(); ++l)
            depths_[l] = std::max(depths_[l], depths_[l - 1] + least_step);
        weights_ = weights;
        stage_ = {{}, first_indices(found_.rows())};
        const Indices solved = solved_places();
        // The first columns to enter put the sharpest kinks into the score.
        if (solved.empty())
            return visit({0, std::min(short_stride / 2, last()), std::min(short_stride, last())},
                         coarse_slack);

        const Index frontier = solved.back();
        const Curve curve(totals().leftCols(frontier + 1), weights, measure_);
        if (frontier < last()) {
            const Index before = solved[solved.size() - 2];
            const double fall = sign() * (curve.mean[before] - curve.mean[frontier]) *
                                double(short_stride) / double(frontier - before);
            if (frontier < std::max(curve.best + pause, last_dip()) || fall >= 0) {
                const bool is_steep =
                    frontier >= long_stride && fall > steep_fall * curve.se[frontier];
                return visit({std::min(frontier + (is_steep ? long_stride : short_stride), last())},
                             coarse_slack);
            }
            if (scouted_.empty() || scouted_.back() < last()) return send_scouts(frontier);
        }
        // Beside the best lambda the score is flat, so a slack hardly moves it.
        Indices exact{curve.simplest, curve.best};
        if (is_nearly_simplest(curve, curve.simplest - 1)) exact.push_back(curve.simplest - 1);
        const Indices chosen = sorted_unique({curve.simplest - 1, curve.simplest, curve.best});
        for (const Index place : merged(chosen, beside_best(curve)))
            visit({place}, std::count(exact.begin(), exact.end(), place) > 0 ? 0 : fine_slack);
    }

    /// Splits by lambdas, as `record` takes them. Between the lambdas that were solved they are
    /// interpolated, and beyond those they rise as the scouts' do.
    Matrix totals() const {
        Matrix all = found_;
        const Indices solved = solved_places();
        const Index frontier = solved.back();
        Indices known = solved;
        double rise = 0;
        for (const Index place : scouted_) {
            if (place <= frontier) continue;
            rise = std::max(rise, scouts_error(place) - scouts_error(frontier));
            all.col(place) = all.col(frontier) + sign() * rise * weights_;
            known.push_back(place);
        }
        // A held-out score is nearly linear in the deviance of the fit, though far from it in
        // lambda.
        const Vector nodes = gather(depths_, known);
        for (Index s = 0; s < all.rows(); ++s)
            all.row(s).head(known.back() + 1) = interpolate_monotone(
                nodes, gather(all.row(s).transpose(), known), depths_.head(known.back() + 1));
        return all;
    }

    /// Per lambda: whether all folds were solved closely, and whether to the tolerance.
    Flags scored() const { return slacks_.array() <= fine_slack; }
    Flags exact() const { return slacks_.array() == 0; }

  private:
    /// In points of the grid. The stride is long while the score falls by so many standard errors
    /// in a short one.
    static constexpr Index short_stride = 4, long_stride = 8, pause = 8;
    static constexpr double steep_fall = 0.5;
    /// In standard errors.
    static constexpr double tie = 0.002, error_of_close_score = 0.02;
    static constexpr double coarse_slack = 0.02, scout_slack = 0.2, fine_slack = 0.003;
    static constexpr Index n_scouts = 2;

    Index last() const { return slacks_.size() - 1; }
    double sign() const { return is_higher_better(measure_) ? -1 : 1; }

    Indices solved_places() const {
        Indices places;
        for (Index l = 0; l <= last(); ++l) {
            if (slacks_[l] < infinity) places.push_back(l);
        }
        return places;
    }

    /// Whether the slack of a close solution could be all that keeps `place` above the bound.
    bool is_nearly_simplest(const Curve& curve, Index place) const {
        if (place < 0 || slacks_[place] > fine_slack) return false;
        const double excess = sign() * (curve.mean[place] - curve.mean[curve.best]);
        return excess < (1 + error_of_close_score) * curve.se[curve.best];
    }

    /// A neighbour that ties with the best does not show that the score has turned up there.
    Indices beside_best(const Curve& curve) const {
        Indices places;
        for (const Index side : {-1, 1}) {
            const Index next = curve.best + side;
            if (next < 0 || next >= curve.mean.size()) continue;
            places.push_back(next);
            const double rise = std::abs(curve.mean[next] - curve.mean[curve.best]);
            if (slacks_[next] <= fine_slack && rise < tie * curve.se[curve.best])
                places.push_back(next + side);
        }
        return sorted_unique(places);
    }

    /// Adds those of the `places` that are on the grid and not yet solved so closely.
    void visit(const Indices& places, double slack) {
        for (const Index place : sorted_unique(places)) {
            if (place >= 0 && place <= last() && slacks_[place] > slack)
                stage_.visits.push_back({place, slack});
        }
    }

    /// They are spread over the splits, whose training sets may grow from the first to the last.
    void send_scouts(Index frontier) {
        Indices used;
        for (Index s = 0; s < weights_.size(); ++s) {
            if (weights_[s] > 0) used.push_back(s);
        }
        scouts_.clear();
        for (Index k = 0; k < n_scouts; ++k)
            scouts_.push_back(used[k * (count_of(used) - 1) / (n_scouts - 1)]);
        stage_.splits = scouts_ = sorted_unique(scouts_);
        if (scouted_.empty() || scouted_.back() <= frontier) scouted_ = {frontier};
        visit({std::min(scouted_.back() + long_stride, last())}, scout_slack);
    }

    double scouts_error(Index place) const {
        return sign() * found_.col(place)(scouts_).sum() / weights_(scouts_).sum();
    }

    /// The last place at which the scouts did better than at the one before, or 0.
    Index last_dip() const {
        for (Index k = count_of(scouted_) - 1; k > 0; --k) {
            if (scouts_error(scouted_[k]) < scouts_error(scouted_[k - 1])) return scouted_[k];
        }
        return 0;
    }

    Measure measure_;
    Stage stage_;
    /// Minus the deviances of the path on all the data.
    Vector depths_;
    Vector weights_;
    /// The latest totals, and per lambda the slack of all folds, which is infinite until they come.
    Matrix found_;
    Vector slacks_;
    /// The splits that went ahead, and the place that they left from and those that they visited.
    Indices scouts_, scouted_;
};

}  // namespace shrinkpath::detail

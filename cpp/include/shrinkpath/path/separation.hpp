#pragma once

#include "shrinkpath/path/point_search.hpp"
#include "shrinkpath/path/unpenalised_fit.hpp"

namespace shrinkpath::detail {

/// Tells a solution from a point that only looks like one because it is far on its way to infinity.
/// That needs columns on which the penalty is flat and which separate the data. Separation is a
/// property of a set of columns, so a set that was cleared once is not tested again.
class SeparationGuard {
  public:
    enum class Verdict { finite, separated, pending };

    explicit SeparationGuard(const Problem& problem) : problem_(problem) {
        cleared_.resize(problem.coordinates.size());
        unsuspected_.resize(cleared_.size(), true);
        for (Index j = 0; j < count_of(cleared_); ++j)
            cleared_[j] = problem.blocks().factor[j] == 0;
    }

    /// While the verdict is pending, answer `request()` and ask again.
    Verdict examine(const PointSearch& search) {
        if (probe_ && !probe_->done()) return Verdict::pending;
        if (probe_ && probe_->separated() && !surveying_) return Verdict::separated;
        if (probe_) learn_from_probe();
        // A vanishing gradient under separation needs some fitted probability close to 0 or 1.
        const double suspicious = std::max(1e-3, 1e3 * problem_.options().tol);
        if (!watches(search.lambda()) || search.point()->least_variance > suspicious) {
            return Verdict::finite;
        }
        probed_ = flat_coordinates(search);
        const auto lies_in = [&](const std::vector<bool>& set) {
            return std::all_of(probed_.begin(), probed_.end(), [&](Index j) { return set[j]; });
        };
        if (lies_in(cleared_)) return Verdict::finite;
        // On tall data, one test of every column that is not under suspicion clears most of a path.
        const TrainingSet& set = problem_.set();
        surveying_ = surveys_ < 3 && set.n_rows >= 10 * set.cols() && set.cols() <= 400 &&
                     lies_in(unsuspected_);
        if (surveying_) {
            ++surveys_;
            probed_.clear();
            for (Index j = 0; j < count_of(unsuspected_); ++j) {
                if (unsuspected_[j]) probed_.push_back(j);
            }
        }
        probe_.emplace(*problem_.loss, problem_.coordinates, probed_, problem_.coordinates.start(),
                       infinity);
        return Verdict::pending;
    }

    /// After the verdict `separated`, the columns that run off to infinity, the fastest first.
    Indices diverging() const { return probe_->diverging(); }

    bool is_probing() const { return probe_ && !probe_->done(); }
    const Request& request() const { return probe_->request(); }
    void accept(Evaluation evaluation) { probe_->accept(std::move(evaluation)); }

  private:
    /// Whether a point at `lambda` can be separated at all.
    bool watches(double lambda) const {
        const Penalty& penalty = *problem_.penalty;
        return !problem_.set().is_exact() && !all_cleared_ &&
               (lambda == 0 || (!penalty.is_convex() && penalty.l1_ratio() == 1));
    }

    void learn_from_probe() {
        if (probe_->separated()) {
            for (const Index j : probe_->diverging()) unsuspected_[j] = false;
        } else {
            cleared_.assign(cleared_.size(), false);
            for (const Index j : probed_) cleared_[j] = true;
            all_cleared_ = probed_.size() == cleared_.size();
        }
        probe_.reset();
    }

    Indices flat_coordinates(const PointSearch& search) const {
        const WorkingSet& set = search.working_set();
        const Vector b = gather(search.point()->b, set.columns);
        Indices flat;
        for (Index k = 0; k < set.count(); ++k) {
            if (!problem_.penalty->is_flat(set.blocks[k], &b[set.start[k]],
                                           problem_.level(search.lambda())))
                continue;
            flat.insert(flat.end(), set.columns.begin() + set.start[k],
                        set.columns.begin() + set.start[k + 1]);
        }
        return flat;
    }

    const Problem& problem_;
    std::vector<bool> cleared_, unsuspected_;
    std::optional<UnpenalisedFit> probe_;
    Indices probed_;
    int surveys_ = 0;
    bool surveying_ = false, all_cleared_ = false;
};

}  // namespace shrinkpath::detail

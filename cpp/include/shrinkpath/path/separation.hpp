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
        if (test_ && !test_->done()) return Verdict::pending;
        // Curvature that has vanished at the solution makes independent columns look aliased.
        if (std::exchange(starts_at_solution_, false) && test_->free().size() < tested_.size())
            return test_from(problem_.coordinates.start());
        if (test_ && test_->separated() && !surveying_) return Verdict::separated;
        if (test_) learn_from_test();
        const double suspicious =
            problem_.set().loss_scale *
            std::max(least_suspicious, suspicious_per_tol * problem_.options().tol);
        if (!watches(search.lambda()) || search.point()->least_variance > suspicious) {
            return Verdict::finite;
        }
        tested_ = flat_coordinates(search);
        const auto lies_in = [&](const std::vector<bool>& set) {
            return std::all_of(tested_.begin(), tested_.end(), [&](Index j) { return set[j]; });
        };
        if (lies_in(cleared_)) return Verdict::finite;
        // On tall data, one test of every column that is not under suspicion clears most of a path.
        const TrainingSet& set = problem_.set();
        // The test of a refit takes two Hessians of its own columns, so there a survey waits until
        // those have cost about as much as it does.
        spent_ += 2 * square(double(tested_.size()) / double(set.cols()));
        const bool pays = !search.is_refit() ||
                          spent_ > hessians_of_a_survey + hessians_of_a_failed_one * surveys_;
        surveying_ = pays && surveys_ < most_surveys &&
                     double(set.n_rows) >= planning::tall_ratio * double(set.cols()) &&
                     double(set.cols()) <= planning::small_gram && lies_in(unsuspected_);
        if (surveying_) {
            ++surveys_;
            tested_.clear();
            for (Index j = 0; j < count_of(unsuspected_); ++j) {
                if (unsuspected_[j]) tested_.push_back(j);
            }
        }
        // A refit is the optimum of just these columns, if they have one, and one step proves it.
        starts_at_solution_ =
            search.is_refit() && !surveying_ && count_of(tested_) == search.working_set().size();
        return test_from(starts_at_solution_ ? search.point()->b : problem_.coordinates.start());
    }

    /// After the verdict `separated`, the columns that run off to infinity, the fastest first.
    Indices diverging() const { return test_->diverging(); }

    bool is_testing() const { return test_ && !test_->done(); }
    const Request& request() const { return test_->request(); }
    void accept(Evaluation evaluation, Context& context) {
        test_->accept(std::move(evaluation), context);
    }

  private:
    /// A gradient vanishes under separation only if some row's variance is about as small as the
    /// tolerance. These leave a wide margin.
    static constexpr double least_suspicious = 1e-3, suspicious_per_tol = 1e3;
    /// Each survey that fails rules out its diverging columns; after a few, they do not pay.
    static constexpr int most_surveys = 3;
    static constexpr double hessians_of_a_survey = 3, hessians_of_a_failed_one = 20;

    Verdict test_from(Vector start) {
        test_.emplace(*problem_.loss, problem_.coordinates, tested_, std::move(start), infinity);
        return Verdict::pending;
    }

    /// Whether a point at `lambda` can be separated at all.
    bool watches(double lambda) const {
        const Penalty& penalty = *problem_.penalty;
        return problem_.set().family->traits.can_separate && !all_cleared_ &&
               (lambda == 0 || (!penalty.is_convex() && penalty.l1_ratio() == 1));
    }

    void learn_from_test() {
        if (test_->separated()) {
            for (const Index j : test_->diverging()) unsuspected_[j] = false;
        } else {
            cleared_.assign(cleared_.size(), false);
            for (const Index j : tested_) cleared_[j] = true;
            all_cleared_ = tested_.size() == cleared_.size();
        }
        test_.reset();
    }

    Indices flat_coordinates(const PointSearch& search) const {
        const WorkingSet& set = search.working_set();
        const Vector b = gather(search.point()->b, set.columns);
        const Bounds& bounds = problem_.penalty->bounds();
        Indices flat;
        for (Index k = 0; k < set.count(); ++k) {
            if (!problem_.penalty->is_flat(set.blocks[k], &b[set.start[k]],
                                           problem_.level(search.lambda())))
                continue;
            for (Index i = set.start[k]; i < set.start[k + 1]; ++i) {
                // One with a bound ahead of it cannot run off.
                const Index j = set.columns[i];
                if (b[i] == 0 ? !bounds.has(j) : std::isinf(bounds.toward(j, b[i])))
                    flat.push_back(j);
            }
        }
        return flat;
    }

    const Problem& problem_;
    std::vector<bool> cleared_, unsuspected_;
    std::optional<UnpenalisedFit> test_;
    Indices tested_;
    int surveys_ = 0;
    double spent_ = 0;
    bool surveying_ = false, all_cleared_ = false, starts_at_solution_ = false;
};

}  // namespace shrinkpath::detail

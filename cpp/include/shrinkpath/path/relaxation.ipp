#include <atomic>

#include "shrinkpath/core/body.hpp"
#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/path/recorder.hpp"
#include "shrinkpath/path/refits.hpp"
#include "shrinkpath/path/relaxation.hpp"
#include "shrinkpath/penalty/make_penalty.hpp"

namespace shrinkpath::detail {

/// One training set's refits, and their mixtures with its path.
class RelaxedPath {
  public:
    RelaxedPath(const PathRecord& path, std::shared_ptr<const Loss> loss,
                std::shared_ptr<const Penalty> singles, const Settings& settings, Context& context)
        : path_(path), problem_(std::move(loss), std::move(singles), settings) {
        problem_.gradient_size = path.scaled.gradient_size;
        refits.emplace(problem_, path, context);
    }

    std::optional<Refits> refits;

    const Loss& loss() const { return *problem_.loss; }

    /// A point is certified if both of its parts are. Only the path on all the data has deviances.
    PathRecord mixed(double share, const Evaluator& evaluate, Context& context) const {
        PathRecord record = without_points(path_);
        record.separating = refits->separating;
        std::vector<SparsePoint> points;
        Vector b = Vector::Zero(problem_.coordinates.size());
        for (const Refits::Refit& refit : refits->found) {
            const Index l = count_of(points);
            const SparsePoint& point =
                points.emplace_back(path_.scaled.points[l].toward(refit.point, share));
            FittedPoint& fitted = record.points.emplace_back(path_.points[l]);
            b.tail(1).setZero();
            b(point.support) = point.values;
            write_coefficients(problem_, b, point.support, fitted);
            record.write_deviance(refit.loss, fitted);
            const double kkt = refit.violation > 0 ? refit.violation / problem_.gradient_size : 0;
            fitted.kkt = std::max(fitted.kkt, kkt);
            fitted.converged &= kkt <= problem_.options().tol;
            fitted.n_iter += refit.iterations;
        }
        if (path_.set.split < 0 && share < 1) write_deviances(points, record, evaluate, context);
        return record;
    }

    static PathRecord without_points(const PathRecord& path) {
        PathRecord record = path;
        record.points.clear();
        record.scaled = {};
        return record;
    }

  private:
    void write_deviances(const std::vector<SparsePoint>& points, PathRecord& record,
                         const Evaluator& evaluate, Context& context) const {
        constexpr Index points_per_pass = 25;
        for (Index first = 0; first < count_of(points); first += points_per_pass) {
            std::vector<Vector> dense(std::min(points_per_pass, count_of(points) - first));
            std::vector<const Vector*> asked;
            Indices columns;
            for (Index m = 0; m < count_of(dense); ++m) {
                asked.push_back(&(dense[m] = points[first + m].dense(problem_.coordinates.size())));
                columns = merged(columns, points[first + m].support);
            }
            const Evaluation found =
                evaluate(problem_.coordinates.request(asked, columns), context);
            for (Index m = 0; m < count_of(dense); ++m)
                record.write_deviance(found.sums[m].loss / path_.set.weight,
                                      record.points[first + m]);
        }
    }

    const PathRecord& path_;
    Problem problem_;
};

/// The relaxed paths of one penalty on all its training sets, of which the whole data is the first.
class Relaxation {
  public:
    Relaxation(const PenaltyRecords& paths, const LossMaker& make_loss, const Settings& settings)
        : paths_(paths),
          make_loss_(make_loss),
          settings_(settings),
          shares_(settings.options.relax),
          singles_(make_penalty({PenaltyKind::lasso}, settings.options, paths.whole.set.cols())),
          records_(shares_.size(), std::vector<PathRecord>(paths.splits.size() + 1)),
          length_(count_of(paths.whole.points)) {}

    /// `pass` is empty unless the plan shares passes, and the batch then has one path.
    void run(const Indices& batch, const SharedPass& pass, Context& context) {
        std::vector<std::unique_ptr<RelaxedPath>> paths(batch.size());
        parallel_for(context, count_of(batch), [&](Index i) {
            paths[i] = std::make_unique<RelaxedPath>(given(batch[i]), make_loss_(batch[i] - 1),
                                                     singles_, settings_, context);
        });
        const Evaluator evaluate =
            !pass ? paths[0]->loss().evaluator() : Evaluator([&](const Request& one, Context& own) {
                return std::move(pass({&one}, own)[0]);
            });
        while (!pass && is_asking(*paths[0]->refits))
            paths[0]->refits->accept(evaluate(paths[0]->refits->request(), context), context);
        while (pass) {
            std::vector<Refits*> asking;
            std::vector<const Request*> requests;
            for (const auto& path : paths) {
                if (is_asking(*path->refits))
                    requests.push_back(&asking.emplace_back(&*path->refits)->request());
            }
            if (asking.empty()) break;
            std::vector<Evaluation> answers = pass(requests, context);
            parallel_for(context, count_of(asking),
                         [&](Index r) { asking[r]->accept(std::move(answers[r]), context); });
        }
        for (Index s = 0; s < count_of(shares_); ++s) {
            for (Index i = 0; shares_[s] > 0 && i < count_of(batch); ++i)
                records_[s][batch[i]] = paths[i]->mixed(shares_[s], evaluate, context);
        }
    }

    const PathRecord& given(Index at) const {
        return at == 0 ? paths_.whole : paths_.splits[at - 1];
    }

    std::vector<PenaltyRecords> results() {
        std::vector<PenaltyRecords> all;
        for (Index s = 0; s < count_of(shares_); ++s) {
            PenaltyRecords& own = all.emplace_back();
            if (shares_[s] > 0) end_together(records_[s]);
            for (Index at = 0; at < count_of(records_[s]); ++at) {
                PathRecord& record = at == 0 ? own.whole : own.splits.emplace_back();
                const bool is_mixed = shares_[s] > 0 && !given(at).is_left_out;
                record = is_mixed ? std::move(records_[s][at]) : given(at);
            }
        }
        return all;
    }

  private:
    /// A path stops once it is past the end of another. Each gets as far as the first end, so that
    /// the result does not depend on their order.
    bool is_asking(const Refits& refits) {
        const Index reached = count_of(refits.found);
        for (Index known = length_; refits.has_ended() && reached < known;) {
            if (length_.compare_exchange_weak(known, reached)) break;
        }
        return !refits.done() && reached <= length_;
    }

    void end_together(std::vector<PathRecord>& records) const {
        PathRecord& whole = records[0];
        if (length_ == count_of(paths_.whole.points)) {
            whole.separating = paths_.whole.separating;
            return;
        }
        // A fold may have let a column in where the whole data has none, and so nothing to relax.
        // Without a refit it keeps its penalised point there.
        const bool has_null = paths_.whole.starts_at_null && !whole.points.empty();
        const Index length = std::max<Index>(length_, has_null);
        Indices separating;
        for (Index at = 0; at < count_of(records); ++at) {
            std::vector<FittedPoint>& points = records[at].points;
            if (separating.empty() && count_of(points) == length_)
                separating = records[at].separating;
            if (points.empty() && !given(at).is_left_out) points.push_back(given(at).points[0]);
            points.resize(length);
        }
        if (length == 0) refuse(paths_.whole.set.features_of(separating));
        whole.stop_reason = StopReason::no_refit;
        whole.separating = std::move(separating);
    }

    [[noreturn]] void refuse(const Indices& separating) const {
        const std::string cause =
            separating.empty() ? "the selected columns fit the rows perfectly"
                               : join("the column(s) ", settings_.name(separating), " separate ",
                                      paths_.whole.set.family->traits.separated_groups);
        fail("relax needs an unpenalised refit, and there is none at the first lambda, ",
             paths_.whole.points[0].lambda, ", where ", cause,
             paths_.splits.empty() ? "" : " of some training set",
             "; use a larger lambda, or leave out relax");
    }

    const PenaltyRecords& paths_;
    const LossMaker& make_loss_;
    const Settings& settings_;
    const std::vector<double>& shares_;
    std::shared_ptr<const Penalty> singles_;
    /// Shares by training sets.
    std::vector<std::vector<PathRecord>> records_;
    /// The least number of refits that some path has ended with.
    std::atomic<Index> length_;
};

SHRINKPATH_BODY std::vector<PenaltyRecords> relax_paths(const PenaltyRecords& paths,
                                                        const LossMaker& make_loss,
                                                        const SharedPassMaker& make_pass,
                                                        const Settings& settings, double operations,
                                                        Context& context) {
    Relaxation relaxation(paths, make_loss, settings);
    Indices used;
    for (Index at = 0; at <= count_of(paths.splits); ++at) {
        if (!relaxation.given(at).is_left_out) used.push_back(at);
    }
    context.begin_stage("refits", count_of(used) * count_of(paths.whole.points));
    const Plan& plan = settings.plan;
    const Index n_batches = (count_of(used) + plan.paths_per_pass - 1) / plan.paths_per_pass;
    parallel_for_nested(context, n_batches, operations, [&](Index b, Context& own) {
        const Range part = slice_of(count_of(used), n_batches, b);
        relaxation.run({used.begin() + part.begin, used.begin() + part.end},
                       plan.shares_passes() ? make_pass() : SharedPass(), own);
    });
    return relaxation.results();
}

}  // namespace shrinkpath::detail

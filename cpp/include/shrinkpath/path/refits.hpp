#pragma once

#include "shrinkpath/path/record.hpp"
#include "shrinkpath/path/separation.hpp"
#include "shrinkpath/path/support_basis.hpp"

namespace shrinkpath::detail {

/// The unpenalised refit of each support of a finished path, within the bounds. It is resumable
/// as `PathState` is, and for each new support it goes through these steps:
///
///     set aside the columns that others explain                              SupportBasis
///     start from the last refit or, if the loss is a quadratic, from the solution
///     take Newton steps, with a model that lasts for many supports           PointSearch
///     check that the solution is finite                                      SeparationGuard
///
/// It ends at the first support that separates the data, or has a column for every row.
class Refits {
  public:
    struct Refit {
        SparsePoint point;
        double loss, violation;
        Index iterations;
    };

    /// The `problem` has a block for each column, so that a working set can be any support.
    Refits(const Problem& problem, const PathRecord& path, Context& context)
        : problem_(problem), path_(path), model_(problem), guard_(problem) {
        advance(context);
    }

    std::vector<Refit> found;
    /// If it has ended early at a support that separates the data: the columns that do.
    Indices separating;

    bool done() const { return has_ended_ || count_of(found) == count_of(path_.points); }
    bool has_ended() const { return has_ended_; }
    const Request& request() const { return guard_.is_testing() ? guard_.request() : request_; }

    void accept(Evaluation evaluation, Context& context) {
        if (guard_.is_testing()) {
            guard_.accept(std::move(evaluation), context);
        } else if (search_) {
            judge_trial(evaluation, context);
        } else if (starts_.empty()) {
            basis_.widen(problem_.loss->quadratic(request_, evaluation,
                                                  problem_.coordinates.scale(), context));
        } else {
            start_from_best(evaluation);
        }
        advance(context);
    }

  private:
    /// The basis covers this many times a support's columns, and the model that many. Both cover
    /// some more.
    static constexpr double growth_of_basis = 2, growth_of_model = 1.25, least_newcomers = 8;

    const Point& null() const { return *path_.scaled.null; }
    const SparsePoint& penalised() const { return path_.scaled.points[found.size()]; }
    /// A dependent column can relieve another's bound, so then all go to the solver.
    bool uses_basis() const { return !problem_.penalty->bounds().any() && !has_outgrown_basis_; }

    /// The basis is a dense factor, which at 10,000 sparse columns takes ten times as long as the
    /// solver does. It is given up where few columns of a support can be dependent.
    bool outgrows_basis(const Indices& support) const {
        constexpr Index most_columns = 1000;
        return count_of(support) > most_columns && problem_.plan().sparse_gram &&
               path_.scaled.selects_singly && problem_.set().n_predictors == 1;
    }

    /// With several linear predictors, a feature that is in one is refitted in all.
    Indices support_at(Index place) const {
        const TrainingSet& set = problem_.set();
        Indices columns = path_.scaled.points[place].support;
        if (set.n_predictors > 1) {
            const Indices features = set.features_of(std::exchange(columns, {}));
            for (Index k = 0; k < set.n_predictors; ++k) {
                for (const Index j : features) {
                    const Index column = set.layout().of(j, k);
                    if (problem_.coordinates.is_usable(column)) columns.push_back(column);
                }
            }
        }
        return merged(sorted_unique(std::move(columns)), problem_.unpenalised);
    }

    /// The columns of the coming supports, as far as the first that makes them more than `most`.
    Indices coming_columns(double most) const {
        Indices columns;
        for (Index l = count_of(found); l < count_of(path_.points); ++l) {
            columns = merged(columns, support_at(l));
            if (double(columns.size()) > most) break;
        }
        return columns;
    }

    Indices blocks_of(Indices columns) const {
        for (Index& j : columns) j = problem_.blocks().block_of[j];
        return sorted_unique(std::move(columns));
    }

    bool has_no_rows_to_spare(const Indices& support) const {
        const TrainingSet& set = problem_.set();
        const Indices features = set.features_of(problem_.coordinates.columns_among(support));
        return count_of(features) + set.has_intercept >= set.n_rows;
    }

    void advance(Context& context) {
        while (!done()) {
            context.checkpoint();
            if (!search_) {
                const Indices support = support_at(count_of(found));
                has_ended_ = path_.points[found.size()].separated || has_no_rows_to_spare(support);
                if (has_ended_) return;
                if (!found.empty() && support == support_) {
                    record(found.back().violation, 0, context);
                    continue;
                }
                if (uses_basis() && (has_outgrown_basis_ = outgrows_basis(support)))
                    context.note("refits without a basis", count_of(support));
                if (uses_basis() && !basis_.covers(support)) return ask_for_basis(support);
                if (!begin(support, context)) return;
            }
            if (!search_->finished()) return propose(context);
            const auto verdict = guard_.examine(*search_);
            if (verdict == SeparationGuard::Verdict::pending) return;
            if ((has_ended_ = verdict == SeparationGuard::Verdict::separated)) {
                separating = guard_.diverging();
                return;
            }
            if (search_->point() != last_) known_ = evaluated_;
            last_ = search_->point();
            record(search_->violation(), search_->iterations(), context);
            search_.reset();
        }
    }

    void ask_for_basis(const Indices& support) {
        const Indices columns =
            coming_columns(growth_of_basis * double(support.size()) + least_newcomers);
        require_memory(4 * square(double(columns.size())),
                       join("the refits of ", columns.size(), " columns"),
                       "end the path earlier with max_nonzero");
        request_ = problem_.coordinates.request({&null().b}, null().support);
        ask_for_model(request_, problem_.coordinates, columns, 0);
        request_.needs_gram = true;
    }

    /// Returns whether the search has begun. Otherwise it asks for the loss at some starts.
    bool begin(const Indices& support, Context& context) {
        support_ = support;
        if (uses_basis()) basis_.follow(support, context);
        free_ = uses_basis() ? sorted_unique(basis_.independent()) : support;
        const auto includes = [](const Indices& all, const Indices& some) {
            return std::includes(all.begin(), all.end(), some.begin(), some.end());
        };
        const bool is_solved = uses_basis() && problem_.set().is_quadratic();
        const bool goes_on =
            !is_solved && last_ && includes(known_, free_) && includes(free_, last_->support);
        // With the gradient of the next support, that one can start from this one's solution.
        evaluated_ = is_solved ? free_ : coming_columns(double(support.size()));
        const double most = growth_of_model * double(support.size()) + least_newcomers;
        if (!problem_.set().is_quadratic()) modelled_ = blocks_of(coming_columns(most));
        if (goes_on) {
            search_.emplace(problem_, blocks_of(free_), last_);
            return true;
        }
        if (is_solved) {
            starts_ = {least_squares()};
        } else {
            starts_ = {on_free(penalised().dense(problem_.coordinates.size()))};
            if (last_) starts_.push_back(on_free(last_->b));
        }
        std::vector<const Vector*> points;
        for (const Vector& start : starts_) points.push_back(&start);
        request_ = problem_.coordinates.request(points, evaluated_);
        return false;
    }

    Vector on_free(const Vector& b) const {
        return SparsePoint{free_, gather(b, free_)}.dense(b.size());
    }

    /// One Newton step from the null model.
    Vector least_squares() const {
        Vector step = gather(null().gradient, basis_.independent()), b = on_free(null().b);
        basis_.solve(step);
        b(basis_.independent()) -= step;
        return b;
    }

    SharedPoint read(const Evaluation& evaluation, Index m, Vector b) const {
        return std::make_shared<const Point>(
            problem_.coordinates.read(request_, evaluation, m, std::move(b)));
    }

    void start_from_best(const Evaluation& evaluation) {
        const Index m = evaluation.sums.back().loss < evaluation.sums[0].loss;
        search_.emplace(problem_, blocks_of(free_), read(evaluation, m, std::move(starts_[m])));
        starts_.clear();
    }

    void propose(Context& context) {
        search_->propose(model_, {}, context);
        request_ = problem_.coordinates.request({&search_->trial()}, evaluated_);
        problem_.coordinates.note_step(request_, 0, search_->point()->b, search_->trial());
        model_.renew_if_due(request_, 0, modelled_, *search_->point(), 0);
    }

    void judge_trial(Evaluation& evaluation, Context& context) {
        SharedPoint point = read(evaluation, 0, search_->take_trial());
        if (request_.curvature != Curvature::none &&
            (!model_.exists() || search_->would_keep(*point)))
            model_.accept(request_, evaluation, context);
        search_->judge(std::move(point), model_);
    }

    /// Where the refit is not unique, it is the one nearest to the penalised point.
    void record(double violation, Index iterations, Context& context) {
        Vector values = gather(last_->b, support_);
        if (uses_basis()) {
            const Vector counts = gather(problem_.blocks().factor, support_).cwiseSign();
            values = basis_.nearest(values, penalised().on(support_), counts, context);
        }
        SparsePoint point;
        for (Index c = 0; c < values.size(); ++c) {
            if (values[c] == 0) continue;
            values[count_of(point.support)] = values[c];
            point.support.push_back(support_[c]);
        }
        point.values = values.head(count_of(point.support));
        found.push_back({std::move(point), last_->loss, violation, iterations});
        context.advance(1);
    }

    const Problem& problem_;
    const PathRecord& path_;
    LocalModel model_;
    SeparationGuard guard_;
    SupportBasis basis_;
    std::optional<PointSearch> search_;
    /// The present support, its columns that are fitted, and those whose gradient is asked for.
    Indices support_, free_, evaluated_;
    /// The blocks that a new model is to cover.
    Indices modelled_;
    /// The last refit, and the columns on which its gradient is known.
    SharedPoint last_;
    Indices known_;
    /// What `request_` is for, if it is for a start.
    std::vector<Vector> starts_;
    Request request_;
    bool has_ended_ = false, has_outgrown_basis_ = false;
};

}  // namespace shrinkpath::detail

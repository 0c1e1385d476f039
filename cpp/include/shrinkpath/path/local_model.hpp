#pragma once

#include "shrinkpath/path/screening.hpp"
#include "shrinkpath/path/shared_hessians.hpp"
#include "shrinkpath/solver/subproblem.hpp"

namespace shrinkpath::detail {

/// The quadratic model that a path's Newton steps share, and the choice of when to renew it.
/// Only the speed depends on it, since gradients are exact.
class LocalModel {
  public:
    explicit LocalModel(const Problem& problem)
        : problem_(problem),
          solver_(make_solver(problem.settings.solver, problem.plan())),
          is_fixed_(problem.set().is_quadratic() ||
                    problem.settings.hessian == Hessian::upper_bound) {}

    bool exists() const { return model_ != nullptr; }
    bool is_fixed() const { return is_fixed_; }
    void forget() {
        solver_ = make_solver(problem_.settings.solver, problem_.plan());
        model_.reset();
    }
    Quadratic& quadratic() { return *model_; }
    SubproblemSolver& solver() { return *solver_; }
    /// Counts the renewals.
    Index version() const { return version_; }

    /// The blocks among `blocks` that the model knows. Missing ones make it due for renewal.
    Indices covered(const Indices& blocks) {
        Indices known;
        known.reserve(blocks.size());
        for (const Index block : blocks) {
            if (model_->covers(problem_.blocks().members(block)[0])) known.push_back(block);
        }
        is_overdue_ |= known.size() < blocks.size();
        return known;
    }

    /// The multiple of the model that suits a point: most of a change in curvature is its size.
    double curvature_ratio(const Point& point) const {
        if (is_fixed_ || !(variance_ > 0)) return 1;
        return std::clamp(point.variance / variance_, 1 / largest_rescaling, largest_rescaling);
    }

    /// Counts an evaluation that a fresh model might have saved.
    void note_slow_step(bool failed) {
        n_slow_steps_ += 1;
        is_overdue_ |= failed;
    }

    /// Whether its slow steps have cost a good part of what a new one would.
    bool is_ageing() const {
        return n_slow_steps_ >= ageing_share * problem_.loss->model_cost(columns_, columns_);
    }

    /// The same as `renew_if_due`, at a point that is far from the last.
    void renew_after_jump(Request& request, const Indices& blocks, const Point& anchor,
                          double lambda) {
        solver_->note_jump();
        note_slow_step(false);
        if (model_) covered(blocks);
        renew_if_due(request, 0, blocks, anchor, lambda);
    }

    /// Asks for a new model at `point` of the request once that costs less than the slow steps.
    /// It covers `blocks` and those that the gradient at `anchor` will soon bring in.
    void renew_if_due(Request& request, Index point, const Indices& blocks, const Point& anchor,
                      double lambda) {
        if (model_ && is_fixed_) return;
        const Index support = (request.coef.col(point).array() != 0).count();
        const Index columns = std::max(columns_, count_of(request.columns));
        if (model_ && !is_overdue_ && problem_.settings.hessian != Hessian::full &&
            n_slow_steps_ < problem_.loss->model_cost(columns, support)) {
            return;
        }
        const Index p = problem_.set().cols();
        // A sparse model, or one from rows, covers every column anyway.
        const bool all = is_fixed_ || p <= few_columns || problem_.plan().models_by_rows(0) ||
                         problem_.plan().sparse_gram;
        Indices wanted;
        if (!all) {
            const bool lasts_long =
                problem_.plan().lambdas_per_pass > 0 || problem_.set().n_predictors > 1;
            const double share = lasts_long ? long_lookahead : short_lookahead;
            const auto soon = candidates(problem_, anchor, problem_.level(share * lambda));
            wanted = WorkingSet(problem_.blocks(),
                                with_candidates(blocks, soon, least_newcomers + count_of(blocks)))
                         .columns;
        }
        if (all ? !problem_.plan().models_by_rows(0)
                : double(wanted.size()) > most_of_all * double(p))
            wanted = first_indices(p);
        columns_ = count_of(wanted);
        const bool bound = problem_.settings.hessian == Hessian::upper_bound;
        ask_for_model(request, problem_.coordinates, std::move(wanted), point,
                      bound ? Curvature::bound : Curvature::local);
    }

    /// Takes the model of all the data that is nearest to `lambda`, unless it had that already.
    /// Near separation a fold's few informative rows are not like the others', so a rejected step
    /// ends all borrowing.
    void borrow(const SharedHessians& shared, double lambda, Context& context) {
        const SharedHessians::Entry* entry = shared.nearest(lambda);
        if (!entry || entry == borrowed_ || (is_fixed_ && model_) || has_overshot_) return;
        context.note("borrowed Hessians");
        Evaluation evaluation = entry->evaluation;
        accept(entry->request, evaluation, context);
        columns_ = count_of(entry->request.curvature_columns);
        borrowed_ = entry;
    }

    void note_rejected_step() { has_overshot_ |= borrowed_ != nullptr; }

    void accept(const Request& request, Evaluation& evaluation, Context& context) {
        const PointSums& sums = evaluation.sums[request.curvature_point];
        model_ =
            problem_.loss->quadratic(request, evaluation, problem_.coordinates.scale(), context);
        variance_ = sums.variance / problem_.set().weight;
        solver_->note_new_model();
        ++version_;
        n_slow_steps_ = 0;
        is_overdue_ = false;
    }

  private:
    static constexpr double ageing_share = 0.5;
    /// Past this, a change in the mean curvature says that its shape has changed too.
    static constexpr double largest_rescaling = 20;
    /// A model covers the columns that enter by this share of lambda, and so lasts for several
    /// points. A window moves along the grid faster than a single search, and a model of several
    /// classes costs far more passes.
    static constexpr double short_lookahead = 0.6, long_lookahead = 0.2;
    /// It covers twice the working set, and this many more.
    static constexpr Index least_newcomers = 32;
    /// It covers all columns if they are few, or if it would cover most: those need no picking.
    static constexpr Index few_columns = 16;
    static constexpr double most_of_all = 0.6;

    const Problem& problem_;
    std::unique_ptr<SubproblemSolver> solver_;
    bool is_fixed_, is_overdue_ = false;
    std::unique_ptr<Quadratic> model_;
    const SharedHessians::Entry* borrowed_ = nullptr;
    bool has_overshot_ = false;
    double variance_ = 0, n_slow_steps_ = 0;
    Index version_ = 0, columns_ = 0;
};

}  // namespace shrinkpath::detail

#pragma once

#include <map>

#include "shrinkpath/loss/row_loss.hpp"
#include "shrinkpath/path/point_search.hpp"
#include "shrinkpath/path/row_space.hpp"
#include "shrinkpath/penalty/make_penalty.hpp"

namespace shrinkpath::detail {

/// Solves a wide ridge problem in its `RowSpace`, where a step costs n^2 and not n p. The path
/// takes each solution as a start, and certifies it on X as it would any other.
class RowSpaceRidge {
  public:
    struct Solution {
        Vector b;
        Index iterations;
    };

    static bool suits(const Problem& problem) {
        return problem.plan().ridge_in_row_space && problem.plan().row_space &&
               problem.loss->lent_rows() && problem.penalty->l1_ratio() == 0 &&
               !problem.penalty->bounds().any() && problem.settings.solver == Solver::automatic &&
               problem.settings.hessian == Hessian::automatic;
    }

    /// `null` is the solution at an infinite lambda.
    RowSpaceRidge(const Problem& wide, const Point& null, Context& context)
        : space_(wide, context),
          rows_(*wide.loss->lent_rows()),
          options_(options_for(wide)),
          problem_(loss_for(wide), ridge_for(options_), {options_}),
          evaluate_(problem_.loss->evaluator()),
          model_(problem_) {
        context.note("ridge in the row space", space_.rank());
        problem_.gradient_size = share_of_tolerance * wide.gradient_size;
        const Indices free = wide.coordinates.columns_among(wide.unpenalised);
        Vector start = Vector::Zero(problem_.coordinates.size());
        start.tail(count_of(free) + 1) << gather(null.b, free), null.b.tail(1);
        const Request request = request_for(start);
        solved_[infinity] = std::make_shared<const Point>(
            problem_.coordinates.read(request, evaluate_(request, context), 0, start));
    }

    RowSpaceRidge(const RowSpaceRidge&) = delete;

    Solution solve(double lambda, double slack, Context& context) {
        const Trail trail = trail_toward(lambda);
        PointSearch search(problem_, lambda, trail.newest(), 0, share_of_tolerance * slack);
        const Index order = problem_.set().is_quadratic() ? 1 : 2;
        while (!search.finished()) {
            context.checkpoint();
            const double distance = search.violation() / search.tolerance();
            search.propose(
                model_,
                search.has_stepped() ? Forecast() : trail.forecast(lambda, order, 1, distance),
                context);
            evaluate_trial(search, context);
        }
        solved_[lambda] = search.point();
        return {space_.to_coordinates(search.point()->b, context), search.iterations()};
    }

  private:
    /// The largest violation in X is about that here, but need not be.
    static constexpr double share_of_tolerance = 0.5;

    PathOptions options_for(const Problem& wide) const {
        PathOptions options;
        options.standardize = false;
        options.tol = wide.options().tol;
        options.max_iter = wide.options().max_iter;
        options.penalty_factor = Vector::Zero(space_.standard_deviations().size());
        options.penalty_factor.head(space_.rank()).setOnes();
        return options;
    }

    std::shared_ptr<const Loss> loss_for(const Problem& wide) {
        static const Plan with_gram_matrices;
        rows_.design = make_design({DenseMatrix::owning(space_.columns()), {}});
        TrainingSet set = wide.set();
        set.sd = space_.standard_deviations();
        set.shift = set.center = Vector::Zero(set.sd.size());
        return std::make_shared<RowLoss>(std::move(set), &rows_, with_gram_matrices);
    }

    static std::shared_ptr<const Penalty> ridge_for(const PathOptions& options) {
        return std::make_shared<NormPenalty>(
            make_blocks(options, false, options.penalty_factor.size()), 0, Shape::linear, 0);
    }

    /// The last few solutions at `lambda` and above it.
    Trail trail_toward(double lambda) const {
        Trail trail;
        auto node = solved_.lower_bound(lambda);
        for (Index place = 0; place > -Trail::most_nodes; --place, ++node) {
            if (place < 0 && node->first == infinity) break;
            trail.record(place, node->first, node->second, 1);
            if (node->first == infinity) break;
        }
        return trail;
    }

    Request request_for(const Vector& point) const {
        Request request = problem_.coordinates.request({&point}, first_indices(point.size()));
        request.gradient = Gradient::all;
        return request;
    }

    void evaluate_trial(PointSearch& search, Context& context) {
        Request request = request_for(search.trial());
        problem_.coordinates.note_step(request, 0, search.point()->b, search.trial());
        model_.renew_if_due(request, 0, search.working_set().blocks, *search.point(),
                            search.lambda());
        Evaluation evaluation = evaluate_(request, context);
        auto point = std::make_shared<const Point>(
            problem_.coordinates.read(request, evaluation, 0, search.take_trial()));
        if (request.curvature != Curvature::none && (!model_.exists() || search.would_keep(*point)))
            model_.accept(request, evaluation, context);
        search.judge(std::move(point), model_);
    }

    RowSpace space_;
    Observations rows_;
    PathOptions options_;
    Problem problem_;
    Evaluator evaluate_;
    LocalModel model_;
    std::map<double, SharedPoint> solved_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/inference/by_class.hpp"
#include "shrinkpath/inference/covariance.hpp"
#include "shrinkpath/path/unpenalised_fit.hpp"
#include "shrinkpath/sources/source.hpp"

namespace shrinkpath::detail {

/// The likelihood of an unpenalised model, with or without Firth's term, to be maximised over any
/// of its coordinates.
class Likelihood {
  public:
    /// Without a `source`, the loss answers by itself.
    Likelihood(const Loss& loss, Source* source, Context& context)
        : loss_(loss),
          source_(source),
          context_(context),
          coordinates_(loss.set(), true, without_first_class(loss.set())) {}

    const TrainingSet& set() const { return loss_.set(); }
    const Coordinates& coordinates() const { return coordinates_; }

    /// The coordinates that are left of some columns and the intercept, without those that earlier
    /// ones explain.
    Indices independent_among(Indices columns) {
        columns.push_back(coordinates_.intercept());
        UnpenalisedFit plain(loss_, coordinates_, columns, coordinates_.start(), 0);
        take_step(plain);
        return plain.free();
    }

    /// From now on the log-likelihood includes half the log determinant of the information
    /// (Firth, 1993). That is always of all the `columns` that are not aliased, even those held at
    /// 0. The weights count as if they were divided by `mean_weight`.
    void add_firth_term(double mean_weight, const Indices& columns) {
        firth_factor_ = mean_weight;
        firth_columns_ = coordinates_.columns_among(independent_among(columns));
    }

    /// The fit of the intercept and the `columns`, with all others as they are in `start`. With a
    /// `precision` of 0 it is exact. `options.held` is filled in here.
    UnpenalisedFit maximise(Indices columns, Vector start, double precision = 0,
                            NewtonOptions options = {}) {
        columns = sorted_unique(std::move(columns));
        if (firth_columns_) {
            const Indices wanted = std::exchange(columns, {});
            std::set_intersection(wanted.begin(), wanted.end(), firth_columns_->begin(),
                                  firth_columns_->end(), std::back_inserter(columns));
            options.held = *firth_columns_;
            options.is_finite = options.has_partial_curvature = true;
        }
        for (Index j = 0; !firth_columns_ && j < set().cols(); ++j) {
            if (start[j] != 0) options.held.push_back(j);
        }
        // Those of classes go first, so that they are never the ones dropped as aliased.
        const Indices intercepts = set().intercept_columns();
        columns = without(columns, intercepts);
        columns.insert(columns.begin(), intercepts.begin(), intercepts.end());
        columns.push_back(coordinates_.intercept());
        UnpenalisedFit fit(loss_, coordinates_, columns, std::move(start), precision,
                           std::move(options));
        while (!fit.done()) take_step(fit);
        if (firth_columns_ && (!highest_ || fit.point()->loss < highest_->loss))
            highest_ = fit.point();
        return fit;
    }

    /// A fit of which only the loss matters, such as one for a test.
    UnpenalisedFit maximise_loosely(Indices columns, Vector start, bool is_finite,
                                    double dispersion) {
        // In log-likelihood. It leaves nine digits in the end of an interval.
        constexpr double tolerance = 1e-10;
        NewtonOptions options;
        options.is_finite = is_finite;
        options.loss_tolerance = tolerance * dispersion / set().weight;
        return maximise(std::move(columns), std::move(start), 0, std::move(options));
    }

    /// Whether every y is predicted perfectly. A fit that separates ends with a mean loss of about
    /// 1e-10 above its limit.
    bool is_perfect(const Point& point) const {
        constexpr double perfect_loss = 1e-8;
        return point.least_loss == 0 && point.loss <= perfect_loss * set().loss_scale;
    }

    /// Twice the log-likelihood that `lower` loses against `best`.
    double deviance_between(const Point& lower, const Point& best) const {
        return 2 * (lower.loss - best.loss) * set().weight;
    }

    /// Firth's objective can have several maxima. This is a point that some fit so far has found to
    /// be clearly higher than `best`, or null.
    SharedPoint higher_than(const Point& best) const {
        constexpr double least_gain = 1e-6;
        return highest_ && deviance_between(best, *highest_) > least_gain * firth_factor_ ? highest_
                                                                                          : nullptr;
    }

    /// Without Firth's term.
    double deviance(const Point& point) {
        double loss = point.loss;
        if (firth_columns_) {
            const Request request = coordinates_.request({&point.b}, *firth_columns_);
            loss = evaluate_loss(request).sums[0].loss / set().weight;
        }
        return std::max(0.0, 2 * (loss - point.least_loss) * set().weight);
    }

  private:
    /// As penalty factors.
    static Vector without_first_class(const TrainingSet& set) {
        Vector factors = Vector::Ones(set.cols());
        factors(columns_of_first_class(set)).setConstant(infinity);
        return factors;
    }

    void take_step(UnpenalisedFit& fit) {
        context_.checkpoint();
        fit.accept(
            firth_columns_ ? evaluate_with_firth(fit.request()) : evaluate_loss(fit.request()),
            context_);
        context_.advance(1);
    }

    Evaluation evaluate_loss(const Request& request) {
        if (!source_) return loss_.evaluator()(request, context_);
        return std::move(source_->evaluate({&request}, context_)[0]);
    }

    /// The information also serves as the curvature.
    Evaluation evaluate_with_firth(Request request) {
        request.curvature = Curvature::none;
        Evaluation result = evaluate_loss(request);
        const Indices& columns = request.columns;
        const PackedPoints point{columns, request.coef, request.intercept};
        const Matrix information = source_->information(point, {}, context_).hessian;
        const Matrix root = inverse_root(information, set().has_intercept, context_);
        Indices places;
        for (const Index j : request.curvature_columns) places.push_back(position_in(columns, j));
        places.push_back(count_of(columns));
        result.gram = information(places, places);
        if (root.rows() == 0) return result;

        const Vector slopes =
            firth_factor_ * source_->log_determinant_gradient(point, root.transpose(), context_);
        PointSums& sums = result.sums[0];
        for (Index c = 0; c < root.rows(); ++c) {
            sums.loss += firth_factor_ * std::log(root(c, c));
            // The determinant loses the digits that each column shares with the others.
            sums.magnitude += firth_factor_ * (information(c, c) * root.col(c).squaredNorm() +
                                               std::abs(std::log(root(c, c))));
        }
        for (Index c = 0; c < count_of(columns); ++c)
            result.gradient(request.gradient == Gradient::all ? columns[c] : c, 0) -= slopes[c] / 2;
        sums.residual -= slopes[count_of(columns)] / 2;
        return result;
    }

    const Loss& loss_;
    Source* source_;
    Context& context_;
    Coordinates coordinates_;
    std::optional<Indices> firth_columns_;
    double firth_factor_ = 1;
    SharedPoint highest_;
};

}  // namespace shrinkpath::detail

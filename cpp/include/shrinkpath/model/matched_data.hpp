#pragma once

#include <map>

#include "shrinkpath/data/within_strata.hpp"
#include "shrinkpath/loss/conditional.hpp"
#include "shrinkpath/loss/row_loss.hpp"
#include "shrinkpath/model/outcome.hpp"

namespace shrinkpath::detail {

/// Checks the rows of a conditional fit and finds its strata.
inline Strata checked_strata(const FeatureData& x, const VectorRef& y, const LabelsRef& labels,
                             const Vector& weights, const Vector& offset,
                             std::optional<Index> n_cases) {
    require_some_data(x);
    check_rows(x.rows(), y, weights, offset);
    Strata strata = find_strata(labels, y, weights);
    // The sums that would reveal such a value leave these rows out.
    if (strata.n_rows() < x.rows()) require_finite(x);
    for (Index k = 0; n_cases && k < strata.count(); ++k) {
        require(strata.cases[k] == *n_cases, "n_cases is ", *n_cases, ", but the stratum of row ",
                strata.order[strata.start[k]], " has ", strata.cases[k],
                " case(s); if ids restart for each site, make the site part of strata");
    }
    return strata;
}

/// Matched sets, ready for the losses of all folds.
class MatchedData {
  public:
    MatchedData(const FeatureData& x, const VectorRef& response, Strata sets, Index n_folds,
                const Vector& offset, Context& context)
        : strata_(std::make_shared<const Strata>(std::move(sets))),
          within_(x, *strata_, std::max(n_folds, Index(1)), context),
          y_(gather(response, strata_->order)),
          rows_(std::make_shared<Rows>()) {
        rows_->design = within_.design;
        rows_->response = std::make_shared<ConditionalResponse>(strata_, y_);
        if (offset.size() > 0) rows_->offset = gather(offset, strata_->order);
        const auto& weights = strata_->weight;
        const bool weighted =
            std::any_of(weights.begin(), weights.end(), [](double v) { return v != 1; });
        if (weighted) rows_->weights.resize(y_.size());
        if (n_folds > 0) rows_->folds.resize(y_.size());
        for (Index k = 0; k < strata_->count(); ++k) {
            const Range part = strata_->rows(k);
            if (weighted) rows_->weights.segment(part.begin, part.size()).setConstant(weights[k]);
            if (n_folds > 0) std::fill_n(&rows_->folds[part.begin], part.size(), strata_->fold[k]);
        }
    }

    const Strata& strata() const { return *strata_; }
    const Rows& rows() const { return *rows_; }
    /// In stratum order.
    const Vector& y() const { return y_; }

    std::shared_ptr<const Loss> loss(Index fold, Index pace = 0) const {
        TrainingSet set;
        set.family = Family::conditional;
        set.fold = fold;
        set.pace = pace;
        for (Index k = 0; k < strata_->count(); ++k) {
            if (strata_->fold[k] == fold) continue;
            set.n_rows += strata_->rows(k).size();
            set.weight += strata_->weight[k] * double(strata_->rows(k).size());
            set.sample_size += strata_->weight[k] * double(strata_->cases[k]);
        }
        set.shift = set.center = Vector::Zero(within_.within.rows());
        Vector within = set.shift, between = set.shift;
        for (Index k = 0; k < within_.within.cols(); ++k) {
            if (k == fold) continue;
            within += within_.within.col(k);
            between += within_.between.col(k);
        }
        set.spread = (within.array() > square(least_relative_spread) * between.array())
                         .select((within / set.weight).cwiseSqrt(), 0);
        return std::make_shared<RowLoss>(std::move(set), rows_);
    }

    /// Each point's deviance on the strata of one fold.
    Vector held_out_deviance(Index fold, const PackedPoints& points, Context& context) const {
        const Index count = points.coef.cols();
        Index largest = 0;
        for (Index k = 0; k < strata_->count(); ++k)
            largest = std::max(largest, strata_->rows(k).size());
        const Index batch = std::clamp(2000000 / largest, Index(1), Index(32));
        Vector deviance(count);
        RowPass pass(*rows_);
        Request request;
        request.fold = fold;
        request.held_out = true;
        request.columns = points.columns;
        request.gradient = Gradient::none;
        for (Index first = 0; first < count; first += batch) {
            request.coef = points.coef.middleCols(first, std::min(batch, count - first));
            request.intercept.setZero(request.coef.cols());
            const Evaluation answer = pass.run(request, context);
            for (Index m = 0; m < request.n_points(); ++m)
                deviance[first + m] = 2 * answer.sums[m].loss;
        }
        return deviance;
    }

    void describe(DataCounts& counts) const {
        counts.n_obs = strata_->n_rows();
        counts.n_dropped = strata_->dropped_rows;
        counts.n_strata = strata_->count();
        counts.n_dropped_strata = strata_->dropped_strata;
        std::map<std::pair<Index, Index>, Index> shapes;
        for (Index k = 0; k < strata_->count(); ++k)
            ++shapes[{strata_->rows(k).size(), strata_->cases[k]}];
        for (const auto& [shape, count] : shapes)
            counts.stratum_shapes.push_back({shape.first, shape.second, count});
    }

  private:
    std::shared_ptr<const Strata> strata_;
    WithinStrata within_;
    Vector y_;
    std::shared_ptr<Rows> rows_;
};

}  // namespace shrinkpath::detail

#pragma once

#include <algorithm>
#include <optional>

#include "shrinkpath/core/body.hpp"
#include "shrinkpath/information/absorbed_point.hpp"
#include "shrinkpath/loss/make_loss.hpp"
#include "shrinkpath/loss/scores.hpp"
#include "shrinkpath/sources/absorbed_moments.hpp"
#include "shrinkpath/sources/absorbed_source.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY Strata OrderedRows::find_factors(const GivenRows& given) {
    const VectorRef outcome = given.response.col(0);
    check_rows(given.x.rows(), outcome, given.weights, given.offset);
    require(given.absorb && !given.absorb->empty(), "this model needs the factors that it absorbs");
    for (const Labels& labels : *given.absorb)
        require_one_per_row(labels.size(), outcome.size(), "an absorbed factor");
    require(double(outcome.size()) * double(given.absorb->size()) < 2e9,
            "the absorbed factors can have at most two billion values in all");
    family_.check_response(outcome);

    Strata found;
    factors_ = Factors(*given.absorb, found.order);
    const bool is_weighted = given.weights.size() > 0;
    Vector kept = is_weighted ? gather(given.weights, found.order) : Vector::Ones(outcome.size());
    Context one_thread;
    as_absorbing(family_).drop_uninformative_rows(factors_, gather(outcome, found.order), kept,
                                                  one_thread);
    AbsorbedCounts& counts = left_out_.absorbed;
    for (Index at = 0; at < kept.size(); ++at) {
        const Index i = found.order[at];
        if (kept[at] > 0 || (is_weighted && given.weights[i] == 0)) continue;
        ++left_out_.dropped_rows;
        if (family_.traits.can_separate && outcome[i] == 0) continue;
        ++counts.n_singletons;
        counts.weight_of_singletons += is_weighted ? given.weights[i] : 1;
    }
    if ((kept.array() == 0).any()) {
        factors_.keep_weighted(kept, found.order);
        // The sums that would reveal such a value leave these rows out.
        require_finite(given.x);
    }
    counts.levels.resize(factors_.count());
    for (Index f = 0; f < factors_.count(); ++f)
        counts.levels[factors_.places[f]] = factors_.first[f + 1] - factors_.first[f];
    counts.rank = factors_.rank();
    found.start = factors_.start;
    return found;
}

/// Rows with absorbed factors. Taking any combination of the factors' dummies off a column changes
/// no fit, so a dense X is first replaced by its residual from them. A linear model is then the
/// moments of that, and in a Poisson model the intercepts move little from point to point.
class AbsorbedRows final : public MemorySource {
  public:
    AbsorbedRows(const GivenRows& given, const ResponseFamily& family)
        : family_(as_absorbing(family)), rows_(given, family), x_(rows_.x) {
        lent_.weights = data_or_null(rows_.weights);
    }

    const OrderedRows& rows() const override { return rows_; }
    const ColumnNames& names() const override { return rows_.x.name; }

    void set_cells(Codes cells, bool) override {
        cells_ = rows_.ordered(std::move(cells));
        lent_.cells = cells_.empty() ? nullptr : cells_.data();
    }

    CodedLabels coded_clusters(const Labels& labels) const override {
        return code_labels(labels.size() > 0 ? Labels(labels(rows_.strata.order)) : labels);
    }

    Sizes sizes() const override {
        Sizes found{Access::columns, x_.rows(), x_.cols(), x_.entries(), !x_.dense()};
        found.couples_rows = true;
        found.holds_predictors = rows_.factors().n_crossed() > 0;
        return found;
    }

    std::vector<RowSummary> summarise_cells(Index n_cells, bool diagonal,
                                            Context& context) const override {
        require(n_cells == 1 || (rows_.factors().n_crossed() == 0 && has_whole_strata()),
                "beyond memory=, each level of the absorbed factor must lie in one fold; choose "
                "folds or clusters that keep them whole, or raise memory=");
        std::vector<RowSummary> cells;
        if (diagonal) {
            for (Index c = 0; c < n_cells; ++c)
                cells.push_back(
                    diagonal_summary(n_cells > 1 ? CellSet{c, false} : CellSet(), context));
        } else {
            for (MomentSums& sums : moments_of_cells(n_cells, context))
                cells.push_back({std::move(sums)});
        }
        cells[0] = described(std::move(cells[0]));
        return cells;
    }

    SplitSummaries summarise(const Resampling& resampling, const Plan& plan,
                             Context& context) override {
        if (plan.from_moments || x_.dense()) absorb(context);
        const bool adds_cells = plan.from_moments && plan.sums_by_cell && has_whole_strata();
        if (resampling.n_splits() == 0 || (adds_cells && rows_.factors().n_crossed() == 0))
            return {summarise_cells(resampling.n_cells, !plan.from_moments, context), resampling};
        CellSums cells;
        if (adds_cells) cells = moments_of_cells(resampling.n_cells, context);
        SplitSummaries summaries(resampling, [&](const CellSet& set) {
            RowSummary summary = plan.from_moments ? RowSummary{moments_of(set, cells, context)}
                                                   : diagonal_summary(set, context);
            return set.is_everything() ? described(std::move(summary)) : summary;
        });
        const auto has_rows = [](const RowSummary& test) { return test.sums.rows > 0; };
        require(std::any_of(summaries.parts().begin(), summaries.parts().end(), has_rows),
                "held-out rows are scored with intercepts of their own, and those fit every one of "
                "them perfectly; choose folds or clusters that keep the levels of the largest "
                "absorbed factor whole, or fewer folds");
        return summaries;
    }

    const Observations* prepare(const Centring&, const Plan& plan, Context& context) override {
        if (x_.dense()) absorb(context);
        const bool is_linear = family_.traits.is_quadratic;
        if (is_linear && !is_absorbed_) working_ = rows_.working_response();
        point_.reset();
        lent_.design = make_design(x_);
        lent_.response = family_.response({is_linear ? TableRef(working_) : rows_.response,
                                           rows_.strata.runs(), true, &rows_.factors()});
        lent_.offset = is_linear ? nullptr : data_or_null(rows_.offset);
        pass_ = make_row_pass(lent_, family_, plan);
        return &lent_;
    }

    std::vector<Evaluation> evaluate(const std::vector<const Request*>& requests,
                                     Context& context) override {
        return pass_(requests, context);
    }

    std::vector<Matrix> score(const std::vector<CellSet>& tests, const SplitPoints& points,
                              Measure measure, Context& context) override {
        FeatureData x = x_;
        if (x.sparse()) x.matrix = x.sparse()->stored_by_rows(true);
        const double operations = x.entries() * double(points[0][0].coef.cols());
        return score_splits(points, operations, context, [&](Index s) {
            const AbsorbedSet test(family_, rows_, weights_in(tests[s]), context);
            const auto design = make_design(x.take_rows(test.rows));
            std::vector<Vector> totals;
            for (const auto& penalty : points)
                totals.push_back(score_set(test, *design, penalty[s], measure, context));
            return totals;
        });
    }

    Information information(const PackedPoints& point, InformationWanted wanted,
                            Context& context) override {
        return at(point, context).information(wanted, context);
    }

    Influence influence(const PackedPoints& point, const InfluenceWanted& wanted,
                        Context& context) override {
        return at(point, context).influence(wanted, clusters(), context);
    }

    /// Of the columns as they were given, in which equal values are exactly equal.
    Matrix bounded_sides(const Indices& columns, Context& context) override {
        const auto given = make_design(rows_.x);
        Matrix sides(count_of(columns), 2);
        for (Index c = 0; c < sides.rows(); ++c) {
            const auto [above, below] =
                lent_.response->bounded_sides(copy_columns(*given, {columns[c]}, context));
            sides.row(c) << above, below;
        }
        return sides;
    }

    // Only models of events have these.
    std::vector<Matrix> rank(const std::vector<CellSet>&, const SplitPoints&, Context&) override {
        refuse("AUC");
    }
    Matrix threshold_table(const PackedPoints&, Context&) const override { refuse("thresholds"); }
    Thresholds thresholds(const PackedPoints&, Context&) override { refuse("thresholds"); }
    Vector log_determinant_gradient(const PackedPoints&, const Matrix&, Context&) override {
        refuse("Firth's correction");
    }

  private:
    [[noreturn]] static void refuse(const char* what) {
        fail("a model with absorbed factors has no ", what);
    }

    void absorb(Context& context) const {
        if (std::exchange(is_absorbed_, true)) return;
        if (family_.traits.is_quadratic) working_ = rows_.working_response();
        x_.matrix = DenseMatrix::owning(
            absorbed_copy(rows_.x, working_, rows_.factors(), lent_.weights, context));
    }

    bool has_whole_strata() const {
        const Codes& stratum_of = rows_.factors().levels.back();
        for (Index i = 1; i < count_of(cells_); ++i) {
            if (stratum_of[i] == stratum_of[i - 1] && cells_[i] != cells_[i - 1]) return false;
        }
        return true;
    }

    Vector weights_in(const CellSet& set) const {
        Vector weights = Vector::Ones(rows_.y.size());
        const double* own = lent_.weights_in(set, {0, weights.size()}, weights.data());
        if (own && own != weights.data()) std::copy_n(own, weights.size(), weights.data());
        return weights;
    }

    RowSummary described(RowSummary summary) const {
        summary.strata += rows_.left_out();
        summary.weighting = describe_weights(rows_.weights, rows_.y);
        return summary;
    }

    CellSums moments_of_cells(Index n_cells, Context& context) const {
        absorb(context);
        return cell_moments(x_, {working_.data(), lent_.weights, lent_.cells, n_cells}, false,
                            context);
    }

    /// From those of the `cells`, if there are any.
    MomentSums moments_of(const CellSet& set, const CellSums& cells, Context& context) const {
        Vector weights = weights_in(set);
        MomentSums sums;
        if (cells.empty()) {
            Vector y = working_;
            const FeatureData x{
                DenseMatrix::owning(absorbed_copy(x_, y, rows_.factors(), weights.data(), context)),
                x_.name};
            sums = std::move(cell_moments(x, {y.data(), weights.data()}, false, context)[0]);
        } else {
            Vector of_all = Vector::Zero(x_.cols() + 1);
            for (Index c = 0; c < count_of(cells); ++c) {
                of_all += cells[c].squares();
                for (Index left = set.count(c); left > 0; --left) sums += cells[c];
            }
            std::vector<const double*> columns;
            for (Index j = 0; j < x_.cols(); ++j)
                columns.push_back(x_.dense()->column(j, {0, x_.rows()}, nullptr));
            columns.push_back(working_.data());
            if (!set.is_everything())
                absorb_within_set(sums, columns, of_all, rows_.factors(), weights, context);
        }
        family_.drop_uninformative_rows(rows_.factors(), rows_.y, weights, context);
        sums.weight = weights.sum();
        sums.rows = (weights.array() > 0).count();
        return sums;
    }

    RowSummary diagonal_summary(const CellSet& set, Context& context) const {
        const Index p = x_.cols();
        const bool is_at_hand = is_absorbed_ && set.is_everything();
        const AbsorbedSet own(family_, rows_, weights_in(set), context);
        RowSummary summary{MomentSums::zero(p + 1, true)};
        summary.sums.weight = own.weights.sum();
        summary.sums.rows = own.y.size();
        summary.strata.events = own.weights.dot(own.y);
        auto squares = summary.sums.cross.col(0);
        const FeatureData x = x_.take_rows(own.rows);
        for (Index j = 0; is_at_hand && j < p; ++j) {
            const Eigen::Map<const Vector> column(x.dense()->column(j, {0, x.rows()}, nullptr),
                                                  x.rows());
            squares[j] = own.weights.dot(column.cwiseAbs2());
        }
        if (!is_at_hand) {
            squares.head(p) = x.sparse() && own.factors.n_crossed() == 0
                                  ? sparse_squares_within(x, own.factors, own.weights)
                                  : absorbed_squares(x, own.factors, own.weights, context);
        }
        if (!family_.traits.is_quadratic) return summary;
        Vector y = own.offset.size() > 0 ? Vector(own.y - own.offset) : own.y;
        squares[p] =
            squares_left(Absorber(own.factors, own.weights.data()).absorb(y, context)[0], x, p);
        return summary;
    }

    /// With its intercepts, a point's linear predictor is one column of a plain model.
    Vector score_set(const AbsorbedSet& test, const Design& design, const PackedPoints& points,
                     Measure measure, Context& context) const {
        constexpr Index batch = 16;
        Vector totals = Vector::Zero(points.count()), crossed;
        for (Index first = 0; design.rows() > 0 && first < totals.size(); first += batch) {
            const Index count = std::min(batch, totals.size() - first);
            PackedPoints some{points.columns, points.coef.middleCols(first, count),
                              Vector::Zero(count)};
            Matrix links(design.rows(), count);
            for_each_predictor(design, cut_rows({0, design.rows()}, design.block_rows()),
                               data_or_null(test.offset), some, context,
                               [&](Piece piece, Index m, const double* eta) {
                                   std::copy_n(eta, piece.rows.size(), &links(piece.rows.begin, m));
                               });
            for (auto link : links.colwise()) {
                Vector eta = link;
                family_.add_intercepts(test.factors, test.y, test.weights.data(), eta, crossed,
                                       context);
                link = eta;
            }
            const Observations plain{make_design(Features(links).detail_data()),
                                     family_.plain->response({test.y, {}, true}),
                                     test.weights.data()};
            some.columns = first_indices(count);
            some.coef.setIdentity(count, count);
            totals.segment(first, count) =
                Scorer(*family_.plain, plain, test.y).totals(some, measure, context);
        }
        return totals;
    }

    /// Kept, since a jackknife makes several passes at one point.
    const AbsorbedPoint& at(const PackedPoints& point, Context& context) {
        if (point_ && point_->is_at(point)) return *point_;
        const bool is_linear = family_.traits.is_quadratic;
        return point_.emplace(family_, rows_.factors(), lent_,
                              is_linear ? VectorRef(working_) : rows_.y, is_linear && is_absorbed_,
                              point, crossed_, context);
    }

    const AbsorbingFamily& family_;
    OrderedRows rows_;
    /// X and, in a linear model, y less the offset. They are absorbed when that is first needed.
    mutable FeatureData x_;
    mutable Vector working_;
    mutable bool is_absorbed_ = false;
    Codes cells_;
    Observations lent_;
    SharedPass pass_;
    std::optional<AbsorbedPoint> point_;
    /// The intercepts of the crossed factors at the last such point.
    Vector crossed_;
};

SHRINKPATH_BODY std::unique_ptr<MemorySource> make_absorbed_source(const GivenRows& given,
                                                                   const ResponseFamily& family) {
    return std::make_unique<AbsorbedRows>(given, family);
}

}  // namespace shrinkpath::detail

#include "shrinkpath/core/body.hpp"
#include "shrinkpath/information/class_influence.hpp"
#include "shrinkpath/information/influence_pass.hpp"
#include "shrinkpath/information/information_pass.hpp"
#include "shrinkpath/information/risk_influence.hpp"
#include "shrinkpath/loss/make_loss.hpp"
#include "shrinkpath/matrices/gram_pattern.hpp"
#include "shrinkpath/matrices/sparse_copy.hpp"
#include "shrinkpath/moments/within_strata.hpp"
#include "shrinkpath/sources/absorbed_source.hpp"
#include "shrinkpath/sources/memory_source.hpp"
#include "shrinkpath/sources/test_sets.hpp"
#include "shrinkpath/sources/thresholds.hpp"

namespace shrinkpath::detail {

class ViewedRows final : public MemorySource {
  public:
    ViewedRows(const GivenRows& given, const ResponseFamily& family)
        : family_(family), rows_(given, family), centred_(rows_.x) {}

    const OrderedRows& rows() const override { return rows_; }

    void set_cells(Codes cells, bool repeats) override {
        if (!cells.empty()) rows_.strata.require_constant(cells, "folds");
        cells_ = rows_.ordered(std::move(cells));
        repeats_ = repeats;
        test_sets_.reset();
    }

    CodedLabels coded_clusters(const Labels& labels) const override {
        return code_labels(
            family_.traits.unit == Unit::stratum ? rows_.strata.shared(labels, "cluster") : labels);
    }

    Sizes sizes() const override {
        const DenseMatrix* dense = rows_.x.dense();
        return {Access::columns,
                rows_.x.rows(),
                rows_.x.cols(),
                rows_.x.entries(),
                !dense,
                dense && dense->by_rows(),
                dense && dense->is_reordered(),
                [dense] { return sampled_nonzero_share(*dense); },
                [this] { return sampled_gram_entries(*rows_.x.sparse()); },
                family_.count_predictors(rows_.response)};
    }

    const ColumnNames& names() const override { return rows_.x.name; }

    std::vector<RowSummary> summarise_cells(Index n_cells, bool diagonal,
                                            Context& context) const override {
        return rows_.summarise({nullptr, data_or_null(rows_.weights), cell_data(), n_cells},
                               diagonal, context);
    }

    SplitSummaries summarise(const Resampling& resampling, const Plan& plan,
                             Context& context) override {
        if (plan.sums_by_cell)
            return {summarise_cells(resampling.n_cells, !plan.from_moments, context), resampling};
        context.note("sums by set");
        const Observations weighted{nullptr, nullptr, data_or_null(rows_.weights), nullptr,
                                    cell_data()};
        Vector scratch(rows_.y.size());
        return {resampling, [&](const CellSet& set) {
                    const double* weights =
                        weighted.weights_in(set, {0, scratch.size()}, scratch.data());
                    return std::move(
                        rows_.summarise({nullptr, weights}, !plan.from_moments, context)[0]);
                }};
    }

    const Observations* prepare(const Centring& centring, const Plan& plan,
                                Context& context) override {
        centred_ = centred_within(rows_.x, rows_.strata.runs(), centring.within_strata);
        test_sets_.reset();
        is_centred_ = !centring.within_strata.empty();
        if (is_centred_) context.note("centred within strata");
        FeatureData x = centred_;
        if (plan.dense_copy && x.dense()) centred_.matrix = x.matrix = x.dense()->copied();
        if (plan.sparse_copy && x.dense()) {
            if (auto copy = sparse_copy(*x.dense(), context)) x.matrix = std::move(*copy);
        }
        const bool absorbs_offset = family_.traits.is_quadratic;
        if (absorbs_offset) write_working_response(centring);
        lent_ = {make_design(x, centring.shift, plan.caches_columns), nullptr,
                 data_or_null(rows_.weights), absorbs_offset ? nullptr : data_or_null(rows_.offset),
                 cell_data()};
        plan_ = &plan;
        make_pass();
        return &lent_;
    }

    void use_parameter(double value) override {
        with_parameter_ = with_parameter(family_, value);
        if (pass_) make_pass();
    }

    std::vector<Evaluation> evaluate(const std::vector<const Request*>& requests,
                                     Context& context) override {
        return pass_(requests, context);
    }

    std::vector<Matrix> score(const std::vector<CellSet>& tests, const SplitPoints& points,
                              Measure measure, Context& context) override {
        const double operations = rows_.x.entries() * double(points[0][0].coef.cols());
        if (family_.traits.needs_all_rows) {
            static const Plan plain;
            if (!pass_) prepare({}, plain, context);
            return score_splits(points, operations, context, [&](Index s) {
                std::vector<Vector> totals;
                for (const auto& penalty : points)
                    totals.push_back(
                        score_among_all_rows(lent_, tests[s], penalty[s], measure, context));
                return totals;
            });
        }
        TestSets& sets = test_sets();
        return score_splits(points, operations, context, [&](Index s) {
            std::vector<Vector> totals;
            const auto set = sets[tests[s]];
            const Scorer scorer = set->scorer();
            const VectorRef y = set->y();
            for (const auto& penalty : points) {
                totals.push_back(y.size() > 0 ? scorer.totals(penalty[s], measure, context)
                                              : Vector::Zero(penalty[s].count()));
            }
            return totals;
        });
    }

    std::vector<Matrix> rank(const std::vector<CellSet>& tests, const SplitPoints& points,
                             Context& context) override {
        TestSets& sets = test_sets();
        std::vector<Matrix> tables(tests.size());
        parallel_for(context, count_of(tests), [&](Index s) {
            const auto set = sets[tests[s]];
            const Scorer scorer = set->scorer();
            const VectorRef y = set->y();
            Index width = 2;
            for (const auto& penalty : points) width += penalty[s].coef.cols();
            tables[s].resize(y.size(), width);
            tables[s].col(0) = y;
            tables[s].col(1) = scorer.weights();
            width = 2;
            for (const auto& penalty : points) {
                const Index count = penalty[s].coef.cols();
                tables[s].middleCols(width, count) =
                    scorer.ranking_scores(penalty[s], {0, count}, context);
                width += count;
            }
        });
        return tables;
    }

    Matrix threshold_table(const PackedPoints& points, Context& context) const override {
        return stratum_thresholds().table(points, context);
    }

    Thresholds thresholds(const PackedPoints& points, Context& context) override {
        return stratum_thresholds().pooled(points, context);
    }

    Information information(const PackedPoints& point, InformationWanted wanted,
                            Context& context) override {
        const InformationPass pass(lent_, point, context);
        return {pass.hessian(), wanted.pearson_sums
                                    ? pass.pearson_sums(wanted, rows_.y, family_.traits.has_trials)
                                    : PearsonSums()};
    }

    Influence influence(const PackedPoints& point, const InfluenceWanted& wanted,
                        Context& context) override {
        if (family_.traits.needs_all_rows)
            return RiskInfluence(lent_, point, wanted, context).run(clusters());
        if (family_.traits.has_several_predictors)
            return ClassInfluence(family_, lent_, rows_.y, point, wanted, context).run(clusters());
        return InfluencePass(lent_, point, wanted, context).run(clusters());
    }

    Vector log_determinant_gradient(const PackedPoints& point, const Matrix& root,
                                    Context& context) override {
        return InformationPass(lent_, point, context).log_determinant_gradient(root);
    }

    Matrix bounded_sides(const Indices& columns, Context& context) override {
        Matrix sides(count_of(columns), 2);
        Vector values(rows_.y.size());
        const KroneckerColumns layout{rows_.x.cols(), 1};
        for (Index c = 0; c < sides.rows(); ++c) {
            context.checkpoint();
            if (layout.is_intercept(columns[c])) {
                sides.row(c).setOnes();
                continue;
            }
            const ColumnEntries column =
                lent_.design->column(layout.feature_of(columns[c]), values.data());
            if (column.rows) values.setZero();
            for (Index e = 0; e < column.count; ++e)
                values[column.rows ? column.rows[e] : e] = column.values[e];
            if (rows_.weights.size() > 0) values = (rows_.weights.array() > 0).select(values, 0);
            const auto [above, below] =
                lent_.response->bounded_sides_in(layout.predictor_of(columns[c]), values);
            sides.row(c) << above, below;
        }
        return sides;
    }

  private:
    void write_working_response(const Centring& centring) {
        const Vector& shifts = centring.outcome_shifts;
        working_ = rows_.response.leftCols(family_.count_predictors(rows_.response));
        for (Index k = 0; k < working_.cols(); ++k) {
            if (rows_.offset.size() > 0) working_.col(k) -= rows_.offset;
            working_.col(k).array() -= shifts.size() > 0 ? shifts[k] : centring.response_shift;
        }
    }

    void make_pass() {
        const ResponseData response{
            family_.traits.is_quadratic ? TableRef(working_) : rows_.response, rows_.strata.runs(),
            rows_.weights.size() > 0 || repeats_};
        lent_.response = (with_parameter_ ? *with_parameter_ : family_).response(response);
        pass_ = make_row_pass(lent_, family_, *plan_);
    }

    const std::int32_t* cell_data() const { return cells_.empty() ? nullptr : cells_.data(); }

    /// X is not centred here, since new rows will not be.
    StratumThresholds stratum_thresholds() const {
        Observations plain = lent_;
        if (is_centred_) plain.design = make_design(rows_.x);
        return {std::move(plain), rows_.y};
    }

    TestSets& test_sets() {
        return test_sets_ ? *test_sets_ : test_sets_.emplace(centred_, rows_, cells_, family_);
    }

    const ResponseFamily& family_;
    SharedFamily with_parameter_;
    const Plan* plan_ = nullptr;
    OrderedRows rows_;
    /// X with the centring within strata, but no shift.
    FeatureData centred_;
    Codes cells_;
    bool repeats_ = false, is_centred_ = false;
    Matrix working_;
    Observations lent_;
    SharedPass pass_;
    std::optional<TestSets> test_sets_;
};

SHRINKPATH_BODY std::unique_ptr<MemorySource> make_memory_source(const GivenRows& given,
                                                                 const ResponseFamily& family) {
    if (family.traits.absorbs) return make_absorbed_source(given, family);
    return std::make_unique<ViewedRows>(given, family);
}

}  // namespace shrinkpath::detail

#include "shrinkpath/core/body.hpp"
#include "shrinkpath/loss/scores.hpp"
#include "shrinkpath/sources/chunked.hpp"
#include "shrinkpath/sources/median.hpp"

namespace shrinkpath::detail {

SHRINKPATH_BODY Matrix ChunkAnswer::stacked(Index first, Index stride) const {
    Index rows = 0;
    for (Index t = first; t < count_of(tables); t += stride) rows += tables[t]->rows();
    Matrix all(rows, tables.at(first)->cols());
    rows = 0;
    for (Index t = first; t < count_of(tables); rows += tables[t]->rows(), t += stride)
        all.middleRows(rows, tables[t]->rows()) = *tables[t];
    return all;
}

SHRINKPATH_BODY ChunkAnswer answer_task(MemorySource& chunk, const ChunkTask& task,
                                        Context& context) {
    using Kind = ChunkTask::Kind;
    ChunkAnswer answer;
    if (chunk.rows().y.size() == 0) return answer;
    static const Plan sums_only;
    if (task.parameter > 0) chunk.use_parameter(task.parameter);
    if (task.kind != Kind::score || !task.centring.within_strata.empty())
        chunk.prepare(task.centring, sums_only, context);
    if (task.kind == Kind::evaluate) {
        std::vector<const Request*> requests;
        for (const Request& request : task.requests) requests.push_back(&request);
        answer.evaluations = chunk.evaluate(requests, context);
    } else if (task.kind == Kind::score) {
        answer.sums = chunk.score(task.tests, task.points, task.measure, context);
    } else if (task.kind == Kind::rank) {
        for (Matrix& table : chunk.rank(task.tests, task.points, context))
            answer.add_table(std::move(table));
    } else if (task.kind == Kind::thresholds) {
        Matrix table = chunk.threshold_table(task.points[0][0], context);
        answer.sums = {(table.array().colwise() * table.col(0).array()).colwise().sum()};
        answer.sums[0](0, 0) = table.col(0).sum();
        if (task.lists_strata) answer.add_table(std::move(table));
    } else if (task.kind == Kind::information) {
        Information found = chunk.information(task.points[0][0], task.wanted, context);
        answer.sums = {std::move(found.hessian)};
        answer.pearson_sums = found.pearson_sums;
    } else if (task.kind == Kind::influence) {
        answer.influence = chunk.influence(task.points[0][0], task.influence, context);
    } else if (task.kind == Kind::log_determinant_gradient) {
        answer.sums = {chunk.log_determinant_gradient(task.points[0][0], task.root, context)};
    } else {
        answer.sums = {chunk.bounded_sides(task.points[0][0].columns, context)};
    }
    return answer;
}

SHRINKPATH_BODY Vector weighted_areas(const Matrix& table, Range some, Context& context) {
    Vector areas(some.size());
    for (Index m = 0; m < some.size(); ++m) {
        context.checkpoint();
        areas[m] = table.col(1).sum() *
                   area_under_curve(table.col(some.begin + m), table.col(0), table.col(1));
    }
    return areas;
}

class SummarisedSource final : public Source {
  public:
    SummarisedSource(std::vector<RowSummary> cells, ColumnNames names, PassMaker make_pass)
        : cells_(std::move(cells)), names_(std::move(names)), make_pass_(std::move(make_pass)) {
        require(!cells_.empty(), "there are no rows");
        sizes_.access = make_pass_ ? Access::passes : Access::moments;
        sizes_.cols = cells_[0].cols();
        const auto has_means = [](const RowSummary& cell) { return cell.has_means; };
        const bool all_have_means = std::all_of(cells_.begin(), cells_.end(), has_means);
        for (RowSummary& cell : cells_) {
            require(cell.cols() == sizes_.cols, "the folds' moments differ in their columns");
            require(cells_.size() == 1 || cell.has_yty,
                    "cross-validation needs moments that were made with yty");
            if (!all_have_means) cell.forget_means();
            sizes_.rows += cell.sums.rows;
            n_strata_ += cell.strata.used;
        }
        sizes_.n_cells = count_of(cells_);
    }

    explicit SummarisedSource(const Source& other) : names_(other.names()) {
        const Sizes sizes = other.sizes();
        sizes_ = {Access::moments, sizes.rows, sizes.cols};
    }

    Sizes sizes() const override { return sizes_; }
    const ColumnNames& names() const override { return names_; }

    SplitSummaries summarise(const Resampling& resampling, const Plan&, Context&) override {
        return {std::move(cells_), resampling};
    }

    const Observations* prepare(const Centring& centring, const Plan&, Context&) override {
        centring_ = centring;
        return nullptr;
    }

    void use_parameter(double value) override { parameter_ = value; }

    std::vector<Evaluation> evaluate(const std::vector<const Request*>& requests,
                                     Context&) override {
        ChunkTask task{ChunkTask::Kind::evaluate, centring_};
        for (const Request* request : requests) task.requests.push_back(*request);
        return run(task).evaluations;
    }

    std::vector<Matrix> score(const std::vector<CellSet>& tests, const SplitPoints& points,
                              Measure measure, Context& context) override {
        const Centring unshifted{{}, 0, centring_.within_strata};
        if (measure != Measure::auc)
            return run({ChunkTask::Kind::score, unshifted, {}, tests, points, measure}).sums;
        const ChunkAnswer ranked = run({ChunkTask::Kind::rank, unshifted, {}, tests, points});
        return score_splits(points, 0, context, [&](Index s) {
            const Matrix table = ranked.stacked(s, count_of(tests));
            std::vector<Vector> totals;
            Index at = 2;
            for (const auto& penalty : points) {
                const Index count = penalty[s].coef.cols();
                totals.push_back(weighted_areas(table, {at, at + count}, context));
                at += count;
            }
            return totals;
        });
    }

    /// The medians need every stratum's thresholds, and are NaN if those are too many to gather.
    Thresholds thresholds(const PackedPoints& points, Context&) override {
        constexpr double most_gathered = 2e7;  // 160 MB
        const Index count = points.coef.cols();
        ChunkTask task{ChunkTask::Kind::thresholds, centring_, {}, {}, {{points}}};
        task.lists_strata = double(n_strata_) * double(count) <= most_gathered;
        const ChunkAnswer answer = run(task);
        Thresholds found{answer.sums[0].row(0).tail(count) / answer.sums[0](0, 0),
                         Vector::Constant(count, not_a_number)};
        if (!task.lists_strata) return found;
        const Matrix table = answer.stacked();
        for (Index m = 0; m < count; ++m)
            found.median[m] = weighted_median(&table(0, m + 1), table.col(0));
        return found;
    }

    Information information(const PackedPoints& point, InformationWanted wanted,
                            Context&) override {
        ChunkTask task{ChunkTask::Kind::information, centring_, {}, {}, {{point}}};
        task.wanted = wanted;
        const ChunkAnswer answer = run(task);
        return {answer.sums[0], answer.pearson_sums};
    }

    Influence influence(const PackedPoints& point, const InfluenceWanted& wanted,
                        Context&) override {
        ChunkTask task{ChunkTask::Kind::influence, centring_, {}, {}, {{point}}};
        task.influence = wanted;
        return run(task).influence;
    }

    Vector log_determinant_gradient(const PackedPoints& point, const Matrix& root,
                                    Context&) override {
        ChunkTask task{ChunkTask::Kind::log_determinant_gradient, centring_, {}, {}, {{point}}};
        task.root = root;
        return run(task).sums[0];
    }

    Matrix bounded_sides(const Indices& columns, Context&) override {
        return run({ChunkTask::Kind::bounded_sides, centring_, {}, {}, {{{columns, {}, {}}}}})
            .sums[0];
    }

  private:
    ChunkAnswer run(ChunkTask task) const {
        task.parameter = parameter_;
        require(bool(make_pass_), "this fit needs the rows, not their moments");
        return make_pass_(task);
    }

    std::vector<RowSummary> cells_;
    ColumnNames names_;
    PassMaker make_pass_;
    Sizes sizes_;
    Index n_strata_ = 0;
    Centring centring_;
    double parameter_ = 0;
};

SHRINKPATH_BODY std::unique_ptr<Source> make_summarised_source(std::vector<RowSummary> cells,
                                                               ColumnNames names,
                                                               PassMaker make_pass) {
    return std::make_unique<SummarisedSource>(std::move(cells), std::move(names),
                                              std::move(make_pass));
}

SHRINKPATH_BODY std::unique_ptr<Source> make_source_like(const Source& other) {
    return std::make_unique<SummarisedSource>(other);
}

}  // namespace shrinkpath::detail

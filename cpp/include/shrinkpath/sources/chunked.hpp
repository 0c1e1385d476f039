#pragma once

#include "shrinkpath/sources/memory_source.hpp"

// Rows that are never all in memory. Whoever holds the chunks does a `ChunkTask` on each, and adds
// the answers in order. A stratum must lie within one chunk.
namespace shrinkpath::detail {

/// One of the methods of `Source`, with its arguments.
struct ChunkTask {
    enum class Kind {
        evaluate,
        score,
        rank,
        thresholds,
        information,
        influence,
        log_determinant_gradient,
        bounded_sides
    };

    Kind kind;
    Centring centring;
    std::vector<Request> requests = {};
    std::vector<CellSet> tests = {};
    SplitPoints points = {};
    Measure measure = Measure::deviance;
    /// For thresholds: whether each stratum's are wanted, besides their sum.
    bool lists_strata = false;
    InformationWanted wanted = {};
    Matrix root = {};
    InfluenceWanted influence = {};
    /// For `Source::use_parameter`, unless it is 0.
    double parameter = 0;
};

struct ChunkAnswer {
    std::vector<Evaluation> evaluations = {};
    std::vector<Matrix> sums = {};
    /// Results that do not add are kept as each chunk's tables, one after another.
    std::vector<std::shared_ptr<Matrix>> tables = {};

    PearsonSums pearson_sums = {};
    Influence influence = {};

    void add_table(Matrix table) { tables.push_back(std::make_shared<Matrix>(std::move(table))); }

    /// A chunk without a row in use has nothing to add.
    ChunkAnswer& operator+=(const ChunkAnswer& other) {
        if (evaluations.empty()) {
            evaluations = other.evaluations;
        } else {
            for (Index r = 0; r < count_of(other.evaluations); ++r)
                evaluations.at(r) += other.evaluations[r];
        }
        if (sums.empty()) {
            sums = other.sums;
        } else {
            for (Index k = 0; k < count_of(other.sums); ++k) sums.at(k) += other.sums[k];
        }
        pearson_sums += other.pearson_sums;
        influence += other.influence;
        tables.insert(tables.end(), other.tables.begin(), other.tables.end());
        return *this;
    }

    /// Every `stride`-th table from `first` on, as one.
    Matrix stacked(Index first = 0, Index stride = 1) const;
};

ChunkAnswer answer_task(MemorySource& chunk, const ChunkTask& task, Context& context);

/// The AUC times the rows' weight, for `some` columns of a table from `MemorySource::rank`.
Vector weighted_areas(const Matrix& table, Range some, Context& context);

/// Does a task on every chunk. Clusters must have the same small integer label in all of them.
using PassMaker = std::function<ChunkAnswer(const ChunkTask&)>;

/// A source whose first pass has been made elsewhere. Without a way to make more, it is moments.
std::unique_ptr<Source> make_summarised_source(std::vector<RowSummary> cells,
                                               ColumnNames names = {}, PassMaker make_pass = {});

/// One with only the sizes and names of another, for fits that bring their own moments.
std::unique_ptr<Source> make_source_like(const Source& other);

}  // namespace shrinkpath::detail

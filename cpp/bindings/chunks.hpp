#pragma once

#include "sums.hpp"

// The work on one chunk, and the source whose passes the package makes.
namespace shrinkpath::bindings {

/// Runs `work(source, context)` on the rows x and y, with the other arrays of `given`.
template <class Work>
auto on_chunk(const Features& x, const VectorRef& y, const py::dict& given, const Work& work) {
    const OwnRows rows(x, y, given);
    const SharedFamily family = family_of(given);
    const FoldOptions folding = folding_of(given);
    const Execution execution = execution_of(given);
    return released([&] {
        MemorySource chunk(rows.view(), *family);
        if (folding.folds.size() > 0) {
            require_one_per_row(folding.folds.size(), x.rows(), "folds");
            require(folding.folds.minCoeff() >= 0 && folding.folds.maxCoeff() < folding.n_folds,
                    "a row's fold is not one of the ", folding.n_folds, " folds");
        }
        if (folding.cluster.size() > 0)
            require_one_per_row(folding.cluster.size(), x.rows(), "cluster");
        if (folding.holdout.size() > 0) {
            require_one_per_row(folding.holdout.size(), x.rows(), "holdout");
            chunk.rows().strata.require_constant(folding.holdout, "holdout");
        }
        chunk.set_clusters(folding.cluster);
        chunk.set_cells({folding.folds.begin(), folding.folds.end()});
        constexpr Index fixed_cost = 20;
        return execute(
            execution, rows.x.entries() * double(x.cols() + fixed_cost),
            [&](Context& context) { return work(chunk, folding.n_folds, *family, context); });
    });
}

/// `make_pass` is None for moments. It and `given` must outlive the source.
inline SummarisedSource source_of(std::vector<RowSummary> cells, py::handle make_pass,
                                  const py::dict& given) {
    std::vector<std::string> names;
    read(given, "names", names);
    ColumnNames titles;
    if (!names.empty())
        titles.names = std::make_shared<const std::vector<std::string>>(std::move(names));
    SummarisedSource::PassMaker run;
    if (!make_pass.is_none()) {
        run = [make_pass](const ChunkTask& task) {
            return acquired(
                [&] { return call_python(make_pass, ChunkTask(task)).cast<ChunkAnswer>(); });
        };
    }
    return {std::move(cells), std::move(titles), std::move(run)};
}

inline void bind_chunks(py::module_& module) {
    picklable_class<ChunkTask>(module, "ChunkTask");
    picklable_class<ChunkAnswer>(module, "ChunkAnswer")
        .def("__add__",
             [](ChunkAnswer left, const ChunkAnswer& right) { return std::move(left += right); });
    module.def("summarise_chunk", [](const Features& x, const VectorRef& y, const py::dict& given) {
        return on_chunk(
            x, y, given,
            [](MemorySource& chunk, Index n_cells, const ResponseFamily& family, Context& context) {
                return chunk.summarise_cells(n_cells, !family.traits.is_quadratic, context);
            });
    });
    module.def("answer_task", [](const Features& x, const VectorRef& y, const py::dict& given,
                                 const ChunkTask& task) {
        return on_chunk(x, y, given,
                        [&](MemorySource& chunk, Index, const ResponseFamily&, Context& context) {
                            return answer_task(chunk, task, context);
                        });
    });
    module.def("deal_folds", [](Index begin, Index end, Index n_folds, std::uint64_t seed) {
        require(begin >= 0 && begin <= end && n_folds >= 2, "n_folds must be at least 2");
        const Codes folds = deal_folds({begin, end}, n_folds, seed);
        Labels labels(end - begin);
        std::copy(folds.begin(), folds.end(), labels.begin());
        return labels;
    });
}

}  // namespace shrinkpath::bindings

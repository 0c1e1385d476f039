#include "boundary.hpp"
#include "pickling.hpp"
#include "shrinkpath/results/chunk_scores.hpp"

// The work on one chunk, and the source whose passes the package makes.
namespace shrinkpath::bindings {

/// The rows' `folds` are their cells, of which there are `n_cells`.
struct Chunk {
    const Rows& rows;
    SharedFamily family;
    Index n_cells;
    Execution execution;

    /// Runs `work(source, context)`.
    template <class Work>
    auto run(const Work& work) const {
        const Index n = rows.x.rows();
        const LabelsRef cells = rows.folds.view(), cluster = rows.cluster.view();
        const GivenRows given = rows.given();
        return released([&] {
            const auto source = make_memory_source(given, *family);
            if (cells.size() > 0) {
                require_one_per_row(cells.size(), n, "folds");
                require(cells.minCoeff() >= 0 && cells.maxCoeff() < n_cells,
                        "a row's fold is not one of the ", n_cells, " folds");
            }
            if (cluster.size() > 0) require_one_per_row(cluster.size(), n, "cluster");
            if (rows.holdout.size() > 0) {
                require_one_per_row(rows.holdout.size(), n, "holdout");
                source->rows().require_whole_strata(rows.holdout, "holdout");
            }
            source->add_clusters(cluster);
            source->set_cells({cells.begin(), cells.end()});
            constexpr Index fixed_cost = 20;
            return execute(execution, given.x.entries() * double(rows.x.cols() + fixed_cost),
                           [&](Context& context) { return work(*source, context); });
        });
    }

    std::vector<RowSummary> summarise() const {
        return run([&](MemorySource& source, Context& context) {
            return source.summarise_cells(n_cells, !family->traits.is_quadratic, context);
        });
    }

    ChunkAnswer answer(const ChunkTask& task) const {
        return run([&](MemorySource& source, Context& context) {
            return answer_task(source, task, context);
        });
    }

    ChunkAnswer score(const Eigen::Ref<const RowMatrix>& coef, const Vector& intercept,
                      std::optional<Measure> asked, bool is_only_chunk, Index n_predictors) const {
        PackedPoints points = pack(coef, intercept, rows.x.cols());
        require(n_predictors > 0 && coef.rows() % n_predictors == 0,
                "each point needs all its classes");
        points.n_predictors = n_predictors;
        const Measure measure = chosen_measure(asked, *family);
        return run([&](MemorySource& source, Context& context) {
            return score_chunk(source, points, measure, is_only_chunk, context);
        });
    }
};

ColumnNames Summaries::titles() const {
    ColumnNames own;
    if (!names.empty()) own.names = std::make_shared<const std::vector<std::string>>(names);
    return own;
}

std::unique_ptr<Source> Summaries::take_source() {
    PassMaker run;
    if (!make_pass.is_none()) {
        run = [this](const ChunkTask& task) {
            return acquired(
                [&] { return call_python(make_pass, ChunkTask(task)).cast<ChunkAnswer>(); });
        };
    }
    return make_summarised_source(std::move(cells), titles(), std::move(run));
}

void bind_held_out_scores(py::module_& module) {
    module.def("finish_scores",
               [](const std::optional<ChunkAnswer>& total, const NamedFamily& named,
                  std::optional<Measure> asked, const Execution& execution) {
                   const SharedFamily family = family_of(named);
                   const Measure measure = chosen_measure(asked, *family);
                   return execute(execution, 0, [&](Context& context) {
                       return mean_scores(total.value_or(ChunkAnswer()), *family, measure, context);
                   });
               });
    // The splits' fits at one lambda, in a form that travels to the chunks.
    module.def("held_out_task",
               [](const HeldOutFits& fits, const VectorRef& grid, bool starts_at_null,
                  Measure measure, double lambda, const Features* x, const Execution& execution) {
                   const Bracket place = bracket(grid, lambda, starts_at_null);
                   return ChunkTask{ChunkTask::Kind::score,
                                    {},
                                    {},
                                    fits.tests,
                                    {released([&] {
                                        return fits.at(place, grid, x ? &x->detail_data() : nullptr,
                                                       execution);
                                    })},
                                    measure};
               });
    module.def(
        "predict_held_out", [](const Features& x, const LabelsRef& cells, const ChunkTask& task,
                               Family kind, const PredictOptions& options) {
            return released([&] {
                return predict_held_out(x.detail_data(), {cells.begin(), cells.end()}, task.tests,
                                        task.points[0], *make_family(kind), options);
            });
        });
}

void bind_chunks(py::module_& module) {
    picklable_class<ChunkTask>(module, "ChunkTask");
    picklable_class<ChunkAnswer>(module, "ChunkAnswer")
        .def("__add__",
             [](ChunkAnswer left, const ChunkAnswer& right) { return std::move(left += right); })
        .def("total_score", [](const ChunkAnswer& answer) {
            return answer.sums.empty() ? 0 : answer.sums[0].sum();
        });
    py::class_<Chunk>(module, "Chunk")
        .def(py::init([](const Rows& rows, const NamedFamily& named, Index n_cells,
                         const Execution& execution) {
                 return Chunk{rows, family_of(named), n_cells, execution};
             }),
             py::keep_alive<1, 2>())
        .def("summarise", &Chunk::summarise)
        .def("answer", &Chunk::answer)
        .def("score", &Chunk::score);
    py::class_<Summaries>(module, "Summaries")
        .def(py::init<std::vector<RowSummary>, std::vector<std::string>, py::object>());
    module.def("deal_folds", [](Index begin, Index end, Index n_folds, std::uint64_t seed) {
        require(begin >= 0 && begin <= end && n_folds >= 2, "n_folds must be at least 2");
        const Codes folds = deal_folds({begin, end}, n_folds, seed);
        Labels labels(end - begin);
        std::copy(folds.begin(), folds.end(), labels.begin());
        return labels;
    });
    bind_held_out_scores(module);
}

}  // namespace shrinkpath::bindings

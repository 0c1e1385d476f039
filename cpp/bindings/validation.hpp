#pragma once

#include "chunks.hpp"

// Scores on new rows, and held-out predictions, chunk by chunk.
namespace shrinkpath::bindings {

inline ChunkAnswer score_rows(const Features& x, const VectorRef& y,
                              const Eigen::Ref<const RowMatrix>& coef, const Vector& intercept,
                              const py::dict& given) {
    const PackedPoints points = pack(coef, intercept, x.cols());
    const Measure measure = chosen_measure(read_measure(given), *family_of(given));
    const bool is_only_chunk = given["is_only_chunk"].cast<bool>();
    return on_chunk(x, y, given,
                    [&](MemorySource& rows, Index, const ResponseFamily&, Context& context) {
                        return score_chunk(rows, points, measure, is_only_chunk, context);
                    });
}

inline Vector finish_scores(const std::optional<ChunkAnswer>& total, const py::dict& given) {
    const SharedFamily family = family_of(given);
    const Measure measure = chosen_measure(read_measure(given), *family);
    return execute(execution_of(given), 0, [&](Context& context) {
        return mean_scores(total.value_or(ChunkAnswer()), *family, measure, context);
    });
}

/// The splits' fits at one lambda, in a form that travels to the chunks.
inline ChunkTask held_out_task(const HeldOutFits& fits, const VectorRef& grid, double lambda,
                               bool starts_at_null, const py::dict& given) {
    return {ChunkTask::Kind::score,
            {},
            {},
            fits.tests,
            {fits.at(bracket(grid, lambda, starts_at_null))},
            *read_measure(given)};
}

inline Vector predict_by_task(const Features& x, const LabelsRef& cells, const ChunkTask& task,
                              const py::dict& given) {
    const PredictOptions options = predict_options_of(given);
    const SharedFamily family = family_of(given);
    return released([&] {
        return predict_held_out(x.detail_data(), {cells.begin(), cells.end()}, task.tests,
                                task.points[0], *family, options);
    });
}

inline void bind_validation(py::module_& module) {
    module.def("score_rows", &score_rows);
    module.def("finish_scores", &finish_scores);
    module.def("predict_held_out", &predict_by_task);
    module.def("total_score", [](const ChunkAnswer& answer) {
        return answer.sums.empty() ? 0 : answer.sums[0].sum();
    });
    py::class_<HeldOutFits, std::shared_ptr<HeldOutFits>>(module, "HeldOutFits")
        .def_readonly("last_total", &HeldOutFits::last_total)
        .def("task", &held_out_task)
        .def("cells", [](const HeldOutFits& fits) {
            return py::array(count_of(*fits.cells), fits.cells->data());
        });
}

}  // namespace shrinkpath::bindings

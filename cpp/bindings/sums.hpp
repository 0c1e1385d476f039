#pragma once

#include "pickling.hpp"
#include "results.hpp"

// Moments, of a chunk or from raw sums.
namespace shrinkpath::bindings {

/// Runs `work(chunk, context)` on the rows x and y, with the other arrays of `given`.
template <class Work>
auto on_chunk(const Features& x, const VectorRef& y, const py::dict& given, const Work& work) {
    Vector weights, offset;
    Labels folds;
    Index n_folds = 1;
    read(given, "weights", weights);
    read(given, "offset", offset);
    read(given, "folds", folds);
    read(given, "n_folds", n_folds);
    const Chunk chunk{x.detail_data(), y, weights, offset, Codes(folds.begin(), folds.end()),
                      n_folds};
    const Execution execution = execution_of(given);
    return released([&] {
        return execute(execution, chunk.x.entries() * double(x.cols() + 20),
                       [&](Context& context) { return work(chunk, context); });
    });
}

inline void bind_sums(py::module_& module) {
    picklable_class<MomentData>(module, "Sums")
        .def(py::init([](double weight, Index rows, Vector origin, Vector offset, Matrix cross,
                         bool has_means, bool has_yty) {
            require(origin.size() > 1 && offset.size() == origin.size() &&
                        cross.rows() == origin.size() && cross.cols() == origin.size(),
                    "the parts of these moments differ in size");
            return MomentData{
                {weight, rows, std::move(origin), std::move(offset), std::move(cross)},
                has_means,
                has_yty};
        }))
        .def("parts",
             [](const MomentData& data) {
                 const MomentSums& sums = data.sums;
                 return py::make_tuple(sums.weight, sums.rows, sums.origin, sums.offset,
                                       Matrix(sums.cross.triangularView<Eigen::Lower>()),
                                       data.has_means, data.has_yty);
             })
        .def_property_readonly("rows", [](const MomentData& data) { return data.sums.rows; })
        .def_property_readonly("weight", [](const MomentData& data) { return data.sums.weight; })
        .def("mean", [](const MomentData& data) { return Moments(data).mean(); })
        .def("cross_products",
             [](const MomentData& data) { return Moments(data).cross_products(); })
        .def("__add__",
             [](MomentData left, const MomentData& right) { return std::move(left += right); })
        .def("select", [](const MomentData& data, Indices picks) {
            const Index p = data.sums.size() - 1;
            for (const Index j : picks) require(j >= -1 && j < p, "a column is out of range");
            const double size = double(picks.size());
            require_memory(data.sums.is_diagonal() ? size : 2 * size * size,
                           join("the moments of ", picks.size(), " columns"),
                           "use fewer columns or levels");
            picks.push_back(p);
            return MomentData{data.sums.select(picks), data.has_means, data.has_yty};
        });

    module.def("sums_from_xtx", [](Matrix xtx, Vector xty, double n, std::optional<double> yty,
                                   Vector x_sum, std::optional<double> y_sum) {
        const RawSums raw{std::move(xtx), std::move(xty), n, yty, std::move(x_sum), y_sum};
        Indices imprecise;
        MomentData data = released([&] { return moments_of(raw, imprecise); });
        return std::make_pair(std::move(data), imprecise);
    });
    module.def("chunk_sums", [](const Features& x, const VectorRef& y, const py::dict& given) {
        const Family family = read_family(given);
        std::vector<MomentData> folds;
        const auto work = [&](const Chunk& chunk, Context& context) {
            return chunk_moments(chunk, family, context);
        };
        for (MomentSums& sums : on_chunk(x, y, given, work)) folds.push_back({std::move(sums)});
        return folds;
    });
}

}  // namespace shrinkpath::bindings

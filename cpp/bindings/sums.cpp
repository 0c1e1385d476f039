#include "boundary.hpp"
#include "pickling.hpp"

// The summaries of rows, which are what `Moments` hold.
namespace shrinkpath::bindings {

void bind_sums(py::module_& module) {
    picklable_class<RowSummary>(module, "Sums")
        .def(py::init([](double weight, Index rows, Vector origin, Vector offset, Matrix cross,
                         bool has_means, bool has_yty, bool has_weights, bool has_fraction,
                         double sum_of_logs) {
            require(origin.size() > 0 && offset.size() == origin.size() &&
                        cross.rows() == origin.size() && cross.cols() == origin.size(),
                    "the parts of these moments differ in size");
            return RowSummary{
                {weight, rows, std::move(origin), std::move(offset), std::move(cross)},
                has_means,
                has_yty,
                {},
                {},
                {},
                {has_weights, has_fraction, false, false, sum_of_logs}};
        }))
        .def("parts",
             [](const RowSummary& data) {
                 const MomentSums& sums = data.sums;
                 return py::make_tuple(sums.weight, sums.rows, sums.origin, sums.offset,
                                       Matrix(sums.cross.triangularView<Eigen::Lower>()),
                                       data.has_means, data.has_yty, data.weighting.has_weights,
                                       data.weighting.has_fraction, data.weighting.sum_of_logs);
             })
        .def_property_readonly("rows", [](const RowSummary& data) { return data.sums.rows; })
        .def_property_readonly("weight", [](const RowSummary& data) { return data.sums.weight; })
        .def_property_readonly("is_whole",
                               [](const RowSummary& data) { return !data.sums.is_diagonal(); })
        .def("mean", [](const RowSummary& data) { return Moments(data).mean(); })
        .def("cross_products",
             [](const RowSummary& data) { return Moments(data).cross_products(); })
        .def("__add__",
             [](RowSummary left, const RowSummary& right) { return std::move(left += right); })
        .def("plus_multiples",
             [](RowSummary data, const std::vector<std::tuple<Index, Index, double>>& changes) {
                 require(!data.sums.is_diagonal(), "these sums lack the cross-products");
                 for (const auto& [target, source, factor] : changes) {
                     require(
                         std::min(target, source) >= 0 && std::max(target, source) < data.cols(),
                         "a column is out of range");
                     data.sums.add_multiple(target, source, factor);
                     Matrix& cross = data.outcomes.cross;
                     if (cross.size() > 0) cross.row(target) += factor * cross.row(source);
                 }
                 return data;
             })
        .def("select", [](const RowSummary& data, Indices picks) {
            const Index p = data.sums.size() - 1;
            for (const Index j : picks) require(j >= -1 && j < p, "a column is out of range");
            const double size = double(picks.size());
            require_memory(data.sums.is_diagonal() ? size : 2 * size * size,
                           join("the moments of ", picks.size(), " columns"),
                           "use fewer columns or levels");
            return data.select(std::move(picks));
        });

    module.def("sums_from_xtx", [](Matrix xtx, Vector xty, double n, std::optional<double> yty,
                                   Vector x_sum, std::optional<double> y_sum) {
        const RawSums raw{std::move(xtx), std::move(xty), n, yty, std::move(x_sum), y_sum};
        Indices imprecise;
        RowSummary data = released([&] { return moments_of(raw, imprecise); });
        return std::make_pair(std::move(data), imprecise);
    });
}

}  // namespace shrinkpath::bindings

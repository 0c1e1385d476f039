#include "boundary.hpp"
#include "shrinkpath/folds/checksum.hpp"

// NumPy's arrays as the library's X, without a copy.
namespace shrinkpath::bindings {

inline Element element_of(const py::array& array) {
    const py::dtype type = array.dtype();
    const bool native = type.attr("isnative").cast<bool>();
    const auto size = type.itemsize();
    if (type.kind() == 'f' && size == 8) return native ? Element::f64 : Element::f64_swapped;
    if (type.kind() == 'f' && size == 4) return native ? Element::f32 : Element::f32_swapped;
    const bool is_signed = type.kind() == 'i';
    if (native && (is_signed || type.kind() == 'u' || type.kind() == 'b')) {
        if (size == 1) return is_signed ? Element::i8 : Element::u8;
        if (size == 2) return is_signed ? Element::i16 : Element::u16;
        if (size == 4) return is_signed ? Element::i32 : Element::u32;
        if (size == 8) return is_signed ? Element::i64 : Element::u64;
    }
    throw py::type_error("X has an element type that cannot be read in place");
}

inline Run run_of(const py::array& array, Index level = -1) {
    return {static_cast<const char*>(array.data()), array.strides(0), element_of(array), level};
}

inline Features from_matrix(const py::array& array) {
    require(array.ndim() == 2, "X must have two dimensions");
    return Features(
        {DenseMatrix(array.shape(0), array.shape(1), run_of(array), array.strides(1)), {}});
}

inline Features from_columns(const std::vector<std::pair<py::array, Index>>& columns, Index rows) {
    std::vector<Run> runs;
    for (const auto& [array, level] : columns) {
        require(array.ndim() == 1 && array.shape(0) == rows, "the columns of X differ in length");
        runs.push_back(run_of(array, level));
    }
    return Features({DenseMatrix(rows, std::move(runs)), {}});
}

template <class Integer>
Features from_compressed(const Contiguous<Integer>& start, const Contiguous<Integer>& index,
                         const Contiguous<double>& value, Index rows, Index cols, bool by_rows) {
    require(start.size() == (by_rows ? rows : cols) + 1,
            "sparse X is damaged: its pointers do not match its shape");
    return Features({SparseMatrix(rows, cols, by_rows, start.data(), index.data(), value.data(),
                                  std::min(index.size(), value.size())),
                     {}});
}

template <class Integer>
void bind_compressed(py::class_<Features>& features) {
    features.def(py::init(&from_compressed<Integer>), py::arg().noconvert(), py::arg().noconvert(),
                 py::arg().noconvert(), py::arg(), py::arg(), py::arg(), py::keep_alive<1, 3>(),
                 py::keep_alive<1, 4>());
}

void bind_features(py::module_& module) {
    py::class_<Features> features(module, "Features");
    features.def(py::init(&from_matrix), py::arg().noconvert(), py::keep_alive<1, 2>())
        .def(py::init(&from_columns), py::keep_alive<1, 2>())
        .def("named", &Features::named, py::keep_alive<0, 1>())
        .def(
            "take_rows",
            [](const Features& x, const LabelsRef& rows) {
                require((rows.array() >= 0 && rows.array() < x.rows()).all(),
                        "a row is out of range");
                return Features(x.detail_data().take_rows(Indices(rows.begin(), rows.end())));
            },
            py::keep_alive<0, 1>());
    bind_compressed<std::int32_t>(features);
    bind_compressed<std::int64_t>(features);

    using Numbers = std::optional<Contiguous<double>>;
    using Ids = std::optional<Contiguous<std::int64_t>>;
    py::class_<Survival>(module, "Survival")
        .def(py::init([](Vector stop, Vector event, std::optional<Vector> start,
                         std::optional<Labels> strata, std::optional<Index> cause) {
            return Survival{std::move(stop), std::move(event), std::move(start).value_or(Vector()),
                            std::move(strata).value_or(Labels()), cause};
        }));
    py::class_<Rows>(module, "Rows")
        .def(py::init([](const Features& x, Contiguous<double> y, Numbers weights, Numbers offset,
                         Ids strata, FactorLabels absorb, Ids cluster, Ids second_cluster,
                         Ids folds, std::optional<Flags> holdout, std::optional<Index> n_cases,
                         std::optional<Survival> survival) {
                 Matrix table =
                     survival ? survival_table(*survival, x.rows(), PerRow<double>{weights}.view())
                              : Matrix();
                 return Rows{x,
                             y,
                             {weights},
                             {offset},
                             {strata},
                             {cluster},
                             {folds},
                             holdout.value_or(Flags()),
                             n_cases,
                             std::move(survival),
                             std::move(table),
                             std::move(absorb),
                             {second_cluster}};
             }),
             "x"_a, "y"_a, py::kw_only(), "weights"_a, "offset"_a, "strata"_a, "absorb"_a,
             "cluster"_a, "second_cluster"_a, "folds"_a, "holdout"_a, "n_cases"_a, "survival"_a,
             py::keep_alive<1, 2>());

    module.def("row_hashes", [](const std::vector<Features>& parts) {
        return released([&] {
            RowChecksum checksum(parts.at(0).rows());
            for (const Features& part : parts) checksum.add(part.detail_data());
            return checksum.hashes();
        });
    });
}

}  // namespace shrinkpath::bindings

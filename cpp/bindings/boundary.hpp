#pragma once

#include <pybind11/eigen.h>
#include <pybind11/functional.h>
#include <pybind11/stl.h>

#include "choices.hpp"
#include "gil.hpp"
#include "mappings.hpp"
#include "shrinkpath/fitting/each_outcome.hpp"
#include "shrinkpath/kernels/dispatch.hpp"
#include "shrinkpath/results/distributions.hpp"
#include "shrinkpath/results/held_out.hpp"
#include "shrinkpath/results/limits.hpp"
#include "shrinkpath/shrinkpath.hpp"

// What the parts of the module share. python/shrinkpath/_core.pyi describes all that they bind.
namespace shrinkpath::bindings {

using namespace detail;
using namespace pybind11::literals;

template <class Value>
using Contiguous = py::array_t<Value, py::array::c_style>;

/// A value for each row, read in place, or none.
template <class Value>
struct PerRow {
    std::optional<Contiguous<Value>> array;

    Eigen::Map<const Eigen::Matrix<Value, Eigen::Dynamic, 1>> view() const {
        return {array ? array->data() : nullptr, array ? array->size() : 0};
    }
};

/// Rows from Python, with all their roles.
struct Rows {
    Features x;
    /// A value for each row, or outcomes by rows.
    Contiguous<double> y;
    PerRow<double> weights, offset;
    PerRow<std::int64_t> strata, cluster, folds;
    Flags holdout;
    std::optional<Index> n_cases;
    /// Of a Cox model, and then also as its response.
    std::optional<Survival> survival = {};
    Matrix table = {};
    FactorLabels absorb = {};
    PerRow<std::int64_t> second_cluster = {};

    GivenRows given() const {
        if (survival)
            return {x.detail_data(), table, weights.view(), offset.view(),
                    PerRow<std::int64_t>().view()};
        const Eigen::Map<const Matrix> response(y.data(), y.shape(y.ndim() - 1),
                                                y.ndim() > 1 ? y.shape(0) : 1);
        return {x.detail_data(), response, weights.view(), offset.view(),
                strata.view(),   n_cases,  &absorb};
    }
};

/// The first pass over chunks, and the way to make more. Moments have none.
struct Summaries {
    std::vector<RowSummary> cells;
    std::vector<std::string> names;
    py::object make_pass;

    /// The source takes over the cells.
    std::unique_ptr<Source> take_source();
    ColumnNames titles() const;
};

/// The options of a call that fits paths, for a family with or without strata.
struct PathCall : OemOptions {
    std::vector<PenaltyKind> penalties;
};

/// The model of p columns. It refers to `options`.
PathModel path_model(const PathCall& options, const FoldOptions& folding, Index p);

/// A family as the package hands it over: its name, and its parameters by theirs.
using NamedFamily = std::pair<Family, FamilyParameters>;

inline SharedFamily family_of(const NamedFamily& named) {
    return make_family(named.first, named.second);
}

void bind_features(py::module_&);
void bind_tables(py::module_&);
void bind_options(py::module_&);
void bind_results(py::module_&);
void bind_sums(py::module_&);
void bind_chunks(py::module_&);
void bind_fits(py::module_&);
void bind_inference(py::module_&);
void bind_performance(py::module_&);

}  // namespace shrinkpath::bindings

#pragma once

#include <pybind11/pybind11.h>

#include "shrinkpath/sources/chunked.hpp"

// What travels to and from the workers of one fit, as bytes. Saved files do not use this form.
namespace shrinkpath::bindings {

namespace py = pybind11;
using namespace detail;

/// Each type lists its fields once, for both directions.
template <class Archive>
void fields(Archive& archive, RowSummary& data) {
    MomentSums& sums = data.sums;
    StrataCounts& strata = data.strata;
    archive(sums.weight, sums.rows, sums.origin, sums.offset, sums.cross, data.has_means,
            data.has_yty, data.start, data.between, strata.used, strata.dropped,
            strata.dropped_rows, strata.weight, strata.events, strata.shapes, data.weighting,
            strata.n_events, strata.n_continued_events, strata.n_competing, strata.has_starts,
            data.within, data.classes, strata.absorbed.levels, strata.absorbed.rank,
            strata.absorbed.n_singletons, strata.absorbed.weight_of_singletons,
            data.outcomes.origin, data.outcomes.offset, data.outcomes.squares, data.outcomes.cross);
}

template <class Archive>
void fields(Archive& archive, CellSet& set) {
    archive(set.cell, set.is_complement, set.counts);
}

template <class Archive>
void fields(Archive& archive, Request& request) {
    archive(request.rows, request.columns, request.coef, request.intercept, request.gradient,
            request.diagnostics, request.direction, request.steps, request.curvature,
            request.curvature_point, request.curvature_columns, request.n_predictors);
}

template <class Archive>
void fields(Archive& archive, Evaluation& answer) {
    archive(answer.sums, answer.gradient, answer.residual_shrinkage, answer.gram);
}

template <class Archive>
void fields(Archive& archive, PackedPoints& points) {
    archive(points.columns, points.coef, points.intercept, points.n_predictors);
}

template <class Archive>
void fields(Archive& archive, InfluenceWanted& wanted) {
    archive(wanted.sandwich, wanted.has_copies, wanted.is_jackknife, wanted.root, wanted.tasks,
            wanted.directions, wanted.sets.directions, wanted.sets.starts);
}

template <class Archive>
void fields(Archive& archive, Influence& found) {
    Leverages& sums = found.leverages;
    archive(found.products, found.n_units, found.lost, found.clusters, found.roots, found.matrices,
            sums.n_influential, sums.rest, sums.squares, sums.concentration, sums.excess);
}

template <class Archive>
void fields(Archive& archive, ChunkTask& task) {
    archive(task.kind, task.centring.shift, task.centring.response_shift,
            task.centring.within_strata, task.requests, task.tests, task.points, task.measure,
            task.lists_strata, task.wanted, task.root, task.parameter, task.influence);
}

template <class Archive>
void fields(Archive& archive, ChunkAnswer& answer) {
    archive(answer.evaluations, answer.sums, answer.tables, answer.pearson_sums, answer.influence);
}

template <bool Reading>
class ByteArchive {
  public:
    std::string bytes;

    template <class... Values>
    void operator()(Values&... values) {
        (transfer(values), ...);
    }

  private:
    void copy(void* data, std::size_t size) {
        if (size == 0) return;
        if constexpr (Reading) {
            require(size <= bytes.size() - at_, "a pickled message is cut short");
            std::memcpy(data, bytes.data() + at_, size);
            at_ += size;
        } else {
            bytes.append(static_cast<const char*>(data), size);
        }
    }

    template <class Value>
    void transfer(Value& value) {
        if constexpr (std::is_trivially_copyable_v<Value>) {
            copy(&value, sizeof value);
        } else {
            fields(*this, value);
        }
    }

    template <class Value>
    void transfer(std::vector<Value>& values) {
        std::size_t size = values.size();
        transfer(size);
        values.resize(size);
        for (Value& value : values) transfer(value);
    }

    void transfer(std::shared_ptr<Matrix>& matrix) {
        if (!matrix) matrix = std::make_shared<Matrix>();
        transfer(*matrix);
    }

    void transfer(std::map<std::pair<Index, Index>, Index>& counts) {
        std::vector<std::array<Index, 3>> entries;
        for (const auto& [key, count] : counts) entries.push_back({key.first, key.second, count});
        transfer(entries);
        for (Index e = 0; Reading && e < count_of(entries); ++e)
            counts[{entries[e][0], entries[e][1]}] = entries[e][2];
    }

    template <int Columns>
    void transfer(Eigen::Matrix<double, Eigen::Dynamic, Columns>& matrix) {
        Index rows = matrix.rows(), cols = matrix.cols();
        (*this)(rows, cols);
        matrix.resize(rows, cols);
        copy(matrix.data(), sizeof(double) * matrix.size());
    }

    std::size_t at_ = 0;
};

template <class Value>
py::class_<Value> picklable_class(py::module_& module, const char* name) {
    py::class_<Value> bound(module, name);
    bound.def(py::pickle(
        [](Value& value) {
            ByteArchive<false> archive;
            archive(value);
            return py::bytes(archive.bytes);
        },
        [](const py::bytes& state) {
            ByteArchive<true> archive;
            archive.bytes = state;
            Value value{};
            archive(value);
            return value;
        }));
    return bound;
}

}  // namespace shrinkpath::bindings

#pragma once

#include "shrinkpath/data/design.hpp"
#include "shrinkpath/data/resampling.hpp"
#include "shrinkpath/families/response.hpp"

namespace shrinkpath::detail {

/// Rows in memory, as a loss reads them. The arrays have a value per row and belong to the source;
/// each may be null.
struct Observations {
    std::shared_ptr<const Design> design;
    std::shared_ptr<const Response> response;
    const double *weights = nullptr, *offset = nullptr;
    const std::int32_t* cells = nullptr;

    /// The weights that `part` has in `set`. They are null if all are 1, and may be in `scratch`.
    const double* weights_in(const CellSet& set, Range part, double* scratch) const {
        const double* given = weights ? weights + part.begin : nullptr;
        if (set.is_everything()) return given;
        const std::int32_t *codes = cells + part.begin, cell = std::int32_t(set.cell);
        if (set.counts.empty()) {
            const bool others = set.is_complement;
            for (Index i = 0; i < part.size(); ++i) scratch[i] = int((codes[i] == cell) != others);
        } else {
            for (Index i = 0; i < part.size(); ++i) scratch[i] = set.counts[codes[i]];
        }
        for (Index i = 0; given && i < part.size(); ++i) scratch[i] *= given[i];
        return scratch;
    }
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/families/response.hpp"
#include "shrinkpath/folds/resampling.hpp"
#include "shrinkpath/matrices/design.hpp"

namespace shrinkpath::detail {

/// Writes 1 for the rows that are in `cell`, or with `others` for those that are not, and else 0.
struct MembershipKernel {
    template <int Lanes>
    static SHRINKPATH_INLINE void run(const std::int32_t* cells, std::int32_t cell, bool others,
                                      Index count, double* out) {
        const std::int32_t flip = others;
        for (Index i = 0; i < count; ++i) out[i] = std::int32_t(cells[i] == cell) ^ flip;
    }
};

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
            run_kernel<MembershipKernel>(codes, cell, set.is_complement, part.size(), scratch);
        } else {
            for (Index i = 0; i < part.size(); ++i) scratch[i] = set.counts[codes[i]];
        }
        for (Index i = 0; given && i < part.size(); ++i) scratch[i] *= given[i];
        return scratch;
    }
};

}  // namespace shrinkpath::detail

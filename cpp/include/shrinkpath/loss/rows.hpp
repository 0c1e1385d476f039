#pragma once

#include "shrinkpath/data/folds.hpp"
#include "shrinkpath/loss/response.hpp"

namespace shrinkpath::detail {

/// Rows in memory, with everything that a loss needs of them. The vectors may be empty.
struct Rows {
    std::shared_ptr<const Design> design;
    std::shared_ptr<const Response> response;
    Vector weights, offset;
    Codes folds;

    /// The weights of `part` without `fold` or, with `held_out`, in it alone. They are null if all
    /// are 1, and may be written to `scratch`.
    const double* weights_of(Range part, Index fold, bool held_out, double* scratch) const {
        const double* given = weights.size() > 0 ? &weights[part.begin] : nullptr;
        if (fold < 0) return given;
        const std::int32_t *codes = &folds[part.begin], code = std::int32_t(fold);
        for (Index i = 0; i < part.size(); ++i) scratch[i] = int((codes[i] == code) == held_out);
        for (Index i = 0; given && i < part.size(); ++i) scratch[i] *= given[i];
        return scratch;
    }
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/data/fold_moments.hpp"

namespace shrinkpath {

/// The per-row inputs of `Moments::from_data`, each of which may be empty.
struct MomentOptions : Execution {
    Vector weights, offset;
};

namespace detail {

/// y less the offset, which is all that a gaussian model needs of the two.
class WorkingResponse {
  public:
    WorkingResponse(const VectorRef& y, const VectorRef& offset) : data_(y.data()) {
        if (offset.size() == 0) return;
        difference_ = y - offset;
        data_ = difference_.data();
    }
    WorkingResponse(const WorkingResponse&) = delete;
    const double* data() const { return data_; }

  private:
    Vector difference_;
    const double* data_;
};

inline const double* data_or_null(const VectorRef& values) {
    return values.size() > 0 ? values.data() : nullptr;
}

/// The state behind `Moments`.
struct MomentData {
    MomentSums sums;
    /// Without means, `sums` are products about 0.
    bool has_means = true, has_yty = true;

    MomentData& operator+=(const MomentData& other) {
        require(sums.size() == other.sums.size() && sums.is_diagonal() == other.sums.is_diagonal(),
                "moments of ", sums.size() - 1, " and of ", other.sums.size() - 1,
                " columns cannot be added");
        if (has_means == other.has_means) {
            sums += other.sums;
        } else {
            MomentData addend = other;
            forget_means();
            addend.forget_means();
            sums += addend.sums;
        }
        has_yty &= other.has_yty;
        return *this;
    }

    void forget_means() {
        sums.add_outer(sums.weight, sums.mean());
        sums.origin.setZero();
        sums.offset.setZero();
        has_means = false;
    }
};

}  // namespace detail
}  // namespace shrinkpath

#pragma once

#include <cstdint>

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/kernels/dispatch.hpp"
#include "shrinkpath/kernels/simd.hpp"

namespace shrinkpath::detail {

/// A run of whole strata, on W columns side by side. Every table has W numbers for a row or level.
struct StrataRun {
    RowRuns strata;
    /// Per stratum: one over its sum of d, or 0 if it is to be skipped. Null weights d are 1.
    const double *inverse_totals, *d;
    /// Per crossed factor, each row's level.
    const std::int32_t* const* levels;
    Index n_crossed;
    /// The intercepts a of the crossed levels, and the rows of x from the run's first on.
    const double* a;
    double* rows;
    /// The crossed levels' sums, then the squares of x, and then those of the deviations.
    double* sums;
    Index n_levels;
};

/// With M the operator that takes off the strata's means:
enum class StrataJob {
    sum,       ///< adds D' diag(d) M x to the sums
    multiply,  ///< adds D' diag(d) M D a to them, and uses the rows as scratch space
    subtract   ///< replaces x by M (x - D a)
};

template <int W, StrataJob job>
struct StrataKernel {
    template <int Most>
    static SHRINKPATH_INLINE void run(StrataRun own) {
        constexpr int Lanes = Most < W ? Most : W;
        for (int lane = 0; lane < W; lane += Lanes) {
            if (own.n_crossed == 1) {
                run_lanes<Lanes, 1>(own, lane);
            } else if (own.n_crossed == 2) {
                run_lanes<Lanes, 2>(own, lane);
            } else {
                run_lanes<Lanes, 0>(own, lane);
            }
        }
    }

    /// `Crossed` is the number of crossed factors, or 0 for any. Means are taken about the first
    /// row, so that a constant leaves exactly 0.
    template <int Lanes, int Crossed>
    static SHRINKPATH_INLINE void run_lanes(const StrataRun own, int lane) {
        using Real = typename Simd<Lanes>::Real;
        const Index width = Crossed > 0 ? Crossed : own.n_crossed, first = own.strata.start[0];
        const std::int32_t* const held[2] = {own.levels[0], own.levels[Crossed > 1]};
        const std::int32_t* const* levels = Crossed > 0 ? held : own.levels;
        Real given{}, left{}, value, part;
        for (Index k = 0; k < own.strata.count; ++k) {
            if (own.inverse_totals[k] == 0) continue;
            const Index begin = own.strata.start[k], end = own.strata.start[k + 1];
            Real origin{}, mean{};
            for (Index i = begin; i < end; ++i) {
                const double d = own.d ? own.d[i] : 1;
                double* row = own.rows + (i - first) * W + lane;
                value = Real{};
                if (job != StrataJob::multiply) load(value, row);
                if (job == StrataJob::subtract) part = value * d, given += part * value;
                for (Index f = 0; job != StrataJob::sum && f < width; ++f) {
                    load(part, own.a + Index(levels[f][i]) * W + lane);
                    job == StrataJob::multiply ? value += part : value -= part;
                }
                if (i == begin) origin = value;
                value -= origin;
                mean += value * d;
                store(row, value);
            }
            mean = mean * own.inverse_totals[k];
            for (Index i = begin; i < end; ++i) {
                double* row = own.rows + (i - first) * W + lane;
                load(value, row);
                value -= mean;
                if (job == StrataJob::subtract) store(row, value);
                const Real weighted = value * (own.d ? own.d[i] : 1);
                if (job != StrataJob::multiply) left += weighted * value;
                for (Index f = 0; job != StrataJob::subtract && f < width; ++f)
                    add_to(own.sums + Index(levels[f][i]) * W + lane, weighted);
            }
        }
        add_to(own.sums + own.n_levels * W + lane, given);
        add_to(own.sums + (own.n_levels + 1) * W + lane, left);
    }

    template <class Real>
    static SHRINKPATH_INLINE void add_to(double* sums, const Real& value) {
        Real sum;
        load(sum, sums);
        sum += value;
        store(sums, sum);
    }
};

}  // namespace shrinkpath::detail

#pragma once

#include <algorithm>
#include <array>

#include "shrinkpath/absorbing/absorber.hpp"
#include "shrinkpath/absorbing/schur_complement.hpp"
#include "shrinkpath/absorbing/strata_kernel.hpp"
#include "shrinkpath/core/body.hpp"
#include "shrinkpath/core/memory.hpp"
#include "shrinkpath/core/parallel.hpp"
#include "shrinkpath/kernels/cross_product.hpp"

namespace shrinkpath::detail {

/// The work on W columns at once.
template <int W>
class Absorber::Lanes {
  public:
    using Values = Lane<W>;
    using Table = LevelTable<W>;

    Lanes(Absorber& absorber, Context& context)
        : own_(absorber),
          context_(context),
          size_(absorber.factors_.n_crossed_levels()),
          width_(absorber.factors_.n_crossed()) {
        for (const Codes& codes : absorber.factors_.levels) levels_.push_back(codes.data());
    }

    /// Spare lanes repeat the last column.
    template <class Pointer>
    static std::array<Pointer, W> lanes_of(const std::vector<Pointer>& columns, Range some) {
        std::array<Pointer, W> lanes;
        for (int l = 0; l < W; ++l) lanes[l] = columns[std::min(some.begin + l, some.end - 1)];
        return lanes;
    }

    /// The error is relative to what a round starts with, so a column that loses nearly all of
    /// that gets another.
    void absorb(const std::array<double*, W>& x, Index count, double share_of_error,
                ColumnSquares* squares) {
        constexpr double least_share_left = 1e-4;
        constexpr int most_rounds = 3;
        for (int round = 0; round < most_rounds; ++round) {
            Table a, sums;
            if (width_ > 0) {
                Table b = (sums = sums_of(x)).leftCols(size_);
                a = solve(b, share_of_error * sums.col(size_ + 1));
            }
            const Table found = pass<StrataJob::subtract>(x, a.data());
            const Values before = (width_ > 0 ? sums : found).rightCols(1);
            for (Index l = 0; l < count; ++l) {
                if (round == 0) squares[l] = {found(l, 0), before[l]};
                squares[l].left = found(l, 1);
            }
            if (!(found.col(1) < least_share_left * before).any()) return;
        }
    }

    /// D' W x, and in the last column x' W x.
    template <class Pointer>
    Table sums_of(const std::array<Pointer, W>& x) const {
        return pass<StrataJob::sum>(x, nullptr);
    }

    /// Preconditioned conjugate gradients. It leaves the residual b - S a in `b`.
    Table solve(Table& b, Values most_error) {
        // Below these shares, a residual and a direction's curvature are rounding.
        constexpr double least_residual = 1e-28, least_curvature = 1e-15;
        const Index usual_steps = 10, most_steps = 1000 + 20 * size_;
        Table a = Table::Zero(W, size_), direction = a, z, image(W, size_);
        Values last = Values::Constant(infinity);
        for (Index step = 0;; ++step) {
            context_.checkpoint();
            if (own_.buy_what_has_paid(context_)) last.setConstant(infinity);
            precondition(z = b);
            const Values error = dots(b, z);
            if (step == 0) most_error = most_error.max(least_residual * error);
            const Eigen::Array<bool, W, 1> is_live = error > most_error;
            if (!is_live.any()) return a;
            require(step < most_steps,
                    "the intercepts of the absorbed factors cannot be found in double precision; "
                    "check the weights, or absorb fewer factors");
            const Values momentum = is_live.select(error / last, 0);
            Values magnitude = Values::Zero();
            for (Index j = 0; j < size_; ++j) {
                direction.col(j) = z.col(j) + momentum * direction.col(j);
                magnitude += own_.totals_[j] * direction.col(j).square();
            }
            multiply(direction, image, step >= usual_steps);
            const Values curvature = dots(direction, image);
            most_error = (curvature > least_curvature * magnitude).select(most_error, infinity);
            const Values length = (error > most_error).select(error / curvature, 0);
            for (Index j = 0; j < size_; ++j) {
                a.col(j) += length * direction.col(j);
                b.col(j) -= length * image.col(j);
            }
            last = is_live.select(error, infinity);
        }
    }

  private:
    static Values dots(const Table& a, const Table& b) {
        Values sum = Values::Zero();
        for (Index j = 0; j < a.cols(); ++j) sum += a.col(j) * b.col(j);
        return sum;
    }

    /// Returns the `sums` of all the runs. A run of x is laid out by rows while it is in the cache.
    template <StrataJob job, class Pointer>
    Table pass(const std::array<Pointer, W>& x, const double* a) const {
        constexpr Index rows_per_run = 256;
        const Indices& start = own_.factors_.start;
        const double* inverses = own_.inverse_totals_.data() + size_;
        const Index n_levels = job == StrataJob::subtract ? 0 : size_;
        const double operations = 4 * double(W * (own_.n_entries_ + start.back() / 4));
        std::vector<Table> parts(slices_for(context_, operations, count_of(start) - 1));
        parallel_for(context_, count_of(parts), [&](Index s) {
            const Range share = slice_of(start.back(), count_of(parts), s);
            parts[s] = Table::Zero(W, n_levels + 2);
            std::vector<double> rows;
            for (Index k = position_in(start, share.begin), end; start[k] < share.end; k = end) {
                const Index first = start[k], most = std::min(share.end, first + rows_per_run);
                end = k + 1;
                if (inverses[k] == 0) continue;
                while (start[end] < most && inverses[end] != 0) ++end;
                const Index n = start[end] - first;
                if (count_of(rows) < n * W) rows.resize(n * W);
                for (Index i = 0; job != StrataJob::multiply && i < n; ++i) {
                    SHRINKPATH_UNROLL
                    for (int l = 0; l < W; ++l) rows[i * W + l] = x[l][first + i];
                }
                run_kernel_on<StrataKernel<W, job>>(W, StrataRun{{&start[k], end - k},
                                                                 inverses + k,
                                                                 own_.d_,
                                                                 levels_.data(),
                                                                 width_,
                                                                 a,
                                                                 rows.data(),
                                                                 parts[s].data(),
                                                                 n_levels});
                if constexpr (job == StrataJob::subtract) {
                    for (Index i = 0; i < n; ++i) {
                        SHRINKPATH_UNROLL
                        for (int l = 0; l < W; ++l) x[l][first + i] = rows[i * W + l];
                    }
                }
            }
        });
        for (Index s = 1; s < count_of(parts); ++s) parts[0] += parts[s];
        return std::move(parts[0]);
    }

    /// Forming S would spare a product that `drags_on`, and cheapen any if the levels are few.
    void multiply(const Table& v, Table& out, bool drags_on) {
        const SchurComplement* schur = own_.schur_.get();
        const Index by_rows = 2 * own_.n_entries_;
        const bool is_formed = schur && schur->n_entries() < by_rows;
        const Index entries = is_formed ? schur->n_entries() : by_rows;
        if (drags_on || size_ * size_ < by_rows)
            own_.paid_ += (1 + W / 8.0) * double(entries + size_);
        if (is_formed) return schur->times(v, out);
        out = pass<StrataJob::multiply>(std::array<const double*, W>{}, v.data()).leftCols(size_);
    }

    void precondition(Table& v) const {
        if (own_.schur_) return own_.schur_->precondition(v);
        for (Index j = 0; j < size_; ++j) v.col(j) *= own_.inverse_totals_[j];
    }

    Absorber& own_;
    Context& context_;
    /// The crossed levels, and the crossed factors.
    const Index size_, width_;
    std::vector<const std::int32_t*> levels_;
};

SHRINKPATH_BODY Absorber::Absorber(const Factors& factors, const double* d)
    : factors_(factors), d_(d) {
    const Vector all = factors.sums(d, factors.count());
    totals_ = all.head(factors.n_crossed_levels());
    inverse_totals_ = (all.array() > tiny).select(all.cwiseInverse(), 0);
    constexpr double price_of_pair = 2, price_of_entry = 40;
    double pairs = 0;
    for (Index k = 0; k < factors.strata().count; ++k) {
        if (inverse_totals_[totals_.size() + k] == 0) continue;
        const Index entries = factors.strata()[k].size() * factors.n_crossed();
        n_entries_ += entries;
        pairs += square(double(std::min(entries, totals_.size())));
    }
    const double entries_of_s = std::min(pairs, square(double(totals_.size())));
    price_ = price_of_pair * pairs + price_of_entry * (double(n_entries_) + entries_of_s);
}

SHRINKPATH_BODY Absorber::~Absorber() = default;

/// Returns whether the preconditioner has changed.
SHRINKPATH_BODY bool Absorber::buy_what_has_paid(Context& context) {
    // These keep the memory linear in the rows.
    constexpr Index entries_of_any_size = 4000000, largest_core = 2000;
    constexpr double multiplications_per_nanosecond = 10;
    if (!schur_) {
        if (paid_ <= price_) return false;
        price_ = infinity;
        schur_ = std::make_unique<SchurComplement>(factors_, d_, totals_,
                                                   entries_of_any_size + 2 * n_entries_, context);
        if (schur_->empty()) schur_.reset();
        if (!schur_) return false;
        context.note("Schur complement of the factors", schur_->n_entries());
        buy_what_has_paid(context);
        return true;
    }
    const Index core = schur_->core_size();
    const double multiplications = square(double(core)) * double(core) / 6;
    if (core == 0 || core > largest_core ||
        paid_ * multiplications_per_nanosecond < multiplications)
        return false;
    schur_->factor_core(context);
    context.note("factored levels", core);
    return true;
}

/// Calls `work(W, some)` for runs of the columns, with the fewest lanes W that hold each.
template <class Work>
void in_lanes(Index n_columns, const Work& work) {
    for (Index first = 0; first < n_columns; first += 8) {
        const Range some{first, std::min(first + 8, n_columns)};
        if (some.size() == 1) {
            work(std::integral_constant<int, 1>(), some);
        } else if (some.size() <= 4) {
            work(std::integral_constant<int, 4>(), some);
        } else {
            work(std::integral_constant<int, 8>(), some);
        }
    }
}

SHRINKPATH_BODY std::vector<ColumnSquares> Absorber::absorb(const std::vector<double*>& columns,
                                                            Context& context,
                                                            double share_of_error) {
    std::vector<ColumnSquares> squares(columns.size());
    in_lanes(count_of(columns), [&](auto width, Range some) {
        context.checkpoint();
        Lanes<decltype(width)::value> lanes(*this, context);
        lanes.absorb(lanes.lanes_of(columns, some), some.size(), share_of_error,
                     &squares[some.begin]);
    });
    return squares;
}

/// For B = D' W X and an A that leaves the residual R = B - S A, that is B' A + A' R. Its error is
/// of the second order in that of A.
SHRINKPATH_BODY Matrix Absorber::explained(const std::vector<const double*>& columns,
                                           Context& context) {
    const Index size = totals_.size();
    Matrix b(size, count_of(columns)), a = b, r = b;
    in_lanes(count_of(columns), [&](auto width, Range some) {
        context.checkpoint();
        Lanes<decltype(width)::value> lanes(*this, context);
        const auto write = [&](const auto& table, Matrix& to) {
            for (Index l = 0; l < some.size(); ++l) {
                for (Index j = 0; j < size; ++j) to(j, some.begin + l) = table(l, j);
            }
        };
        const auto sums = lanes.sums_of(lanes.lanes_of(columns, some));
        LevelTable<decltype(width)::value> residual = sums.leftCols(size);
        write(sums, b);
        write(lanes.solve(residual, error_for_products * sums.col(size + 1)), a);
        write(residual, r);
    });
    return cross_product(b, a, context) + cross_product(a, r, context);
}

SHRINKPATH_BODY Vector Absorber::solve(const Vector& b, double most_error, Context& context) {
    LevelTable<1> residual = b.transpose();
    return Lanes<1>(*this, context).solve(residual, Lane<1>::Constant(most_error)).transpose();
}

SHRINKPATH_BODY Matrix copy_columns(const Design& design, const Indices& columns,
                                    Context& context) {
    const Index n = design.rows();
    require_memory(double(n) * double(columns.size()),
                   join("absorbing the factors from ", columns.size(), " columns"),
                   "absorb the large factors among them too, or use fewer columns");
    Matrix values(n, count_of(columns));
    const Index slices = slices_for(context, 4 * double(values.size()), values.cols());
    parallel_for(context, slices, [&](Index s) {
        const Range own = slice_of(values.cols(), slices, s);
        for (Index c = own.begin; c < own.end; ++c) {
            context.checkpoint();
            double* out = values.col(c).data();
            const ColumnEntries x = design.column(columns[c], out);
            if (x.rows || x.count < n) {
                std::fill_n(out, n, 0.0);
                for (Index e = 0; e < x.count; ++e) out[x.rows[e]] = x.values[e];
            } else if (x.values != out) {
                std::copy_n(x.values, n, out);
            }
        }
    });
    return values;
}

}  // namespace shrinkpath::detail

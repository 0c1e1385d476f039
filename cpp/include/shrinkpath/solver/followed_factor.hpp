#pragma once

#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/solver/support.hpp"

namespace shrinkpath::detail {

/// A Cholesky factor that follows some of a support's columns as they come and go.
class FollowedFactor {
  public:
    /// The multiplications to factor so many columns; products of matrices run about three times
    /// as fast as those of vectors.
    static double cost(Index size) { return std::pow(double(size), 3) / 18; }

    /// Per variable: its column, and its place in the support.
    const Indices& columns() const { return columns_; }
    const Indices& owners() const { return owners_; }

    void forget() {
        for (const Index j : columns_) place_[j] = -1;
        columns_.clear();
        factor_.clear();
    }

    /// Makes the `chosen` places of the support its variables. `entries(first)` gives the matrix
    /// in all `columns()` by those from `first` on.
    template <class Entries>
    void follow(const Subproblem& problem, const Support& support, const Indices& chosen,
                const Entries& entries, Context& context) {
        place_.resize(problem.penalty.blocks().factor.size(), -1);
        owners_.assign(columns_.size(), -1);
        Indices entering;
        for (const Index s : chosen) {
            const Index place = place_[support.columns[s]];
            place < 0 ? entering.push_back(s) : void(owners_[place] = s);
        }
        if (count_of(chosen) - count_of(entering) < count_of(columns_)) drop_departed();
        for (Index first = 0, end = 0; first < count_of(entering); first = end) {
            context.checkpoint();
            end = std::min(first + factor_.batch_for(context), count_of(entering));
            // A group enters whole, so that the ties between its members are in the factor.
            while (end < std::min(first + largest_batch, count_of(entering)) &&
                   support.part[entering[end]] == support.part[entering[end - 1]]) {
                ++end;
            }
            for (Index e = first; e < end; ++e) {
                place_[support.columns[entering[e]]] = count_of(columns_);
                columns_.push_back(support.columns[entering[e]]);
                owners_.push_back(entering[e]);
            }
            // A tiny pivot would magnify rounding into a huge step, which a flat penalty never
            // takes back. Where columns truly differ by so little, conjugate gradients find out.
            factor_.append(entries(factor_.size()), Cholesky::IfDependent::restrain,
                           Cholesky::least_pivot, &context);
        }
    }

    Matrix inverse_part(const Indices& variables) const { return factor_.inverse_part(variables); }

    void solve(Vector& values, Context& context) const { factor_.solve(values.data(), context); }

  private:
    /// Larger groups enter in parts, to stay within the cache.
    static constexpr Index largest_batch = 96;

    void drop_departed() {
        for (Index f = count_of(columns_) - 1; f >= 0; --f) {
            if (owners_[f] >= 0) continue;
            factor_.remove(f);
            place_[columns_[f]] = -1;
            columns_.erase(columns_.begin() + f);
            owners_.erase(owners_.begin() + f);
        }
        for (Index f = 0; f < count_of(columns_); ++f) place_[columns_[f]] = f;
    }

    Cholesky factor_;
    Indices columns_, owners_;
    /// Per column: its variable, or -1.
    Indices place_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/solver/quadratic.hpp"

namespace shrinkpath::detail {

/// The independent columns of a support that changes a little at a time, with the Cholesky factor
/// of a fixed Hessian on them. A support is often dependent: a group has all the dummies of its
/// factor, and a multinomial model all its classes.
class SupportBasis {
  public:
    bool covers(const Indices& columns) const {
        const auto is_covered = [&](Index j) { return hessian_->covers(j); };
        return hessian_ && std::all_of(columns.begin(), columns.end(), is_covered);
    }

    /// The same Hessian on more columns.
    void widen(std::unique_ptr<Quadratic> hessian) { hessian_ = std::move(hessian); }

    /// Of the sorted `support`, a column is dependent if those that entered before it explain it.
    void follow(const Indices& support, Context& context) {
        const Index before = count_of(independent_);
        for (Index f = before - 1; f >= 0; --f) {
            if (!std::binary_search(support.begin(), support.end(), independent_[f])) remove(f);
        }
        // Dependent ones stay so unless another has left.
        const Indices known = merged(sorted_unique(independent_),
                                     count_of(independent_) < before ? Indices() : dependent_);
        Indices entering;
        std::set_difference(support.begin(), support.end(), known.begin(), known.end(),
                            std::back_inserter(entering));
        for (Index first = 0, end = 0; first < count_of(entering); first = end) {
            context.checkpoint();
            end = std::min(first + factor_.batch_for(context), count_of(entering));
            const Indices some(entering.begin() + first, entering.begin() + end);
            independent_.insert(independent_.end(), some.begin(), some.end());
            append(some, context);
        }
        const Indices sorted = sorted_unique(independent_);
        dependent_.clear();
        std::set_difference(support.begin(), support.end(), sorted.begin(), sorted.end(),
                            std::back_inserter(dependent_));
        find_null_space(support);
    }

    /// In the order of the factor.
    const Indices& independent() const { return independent_; }

    /// Replaces `values`, which are on those, by H^-1 times them.
    void solve(Vector& values) const { factor_.solve(values.data()); }

    /// Of all the coefficients on the support that predict as `b` does, those nearest to `target`
    /// in the places that `count`.
    Vector nearest(const Vector& b, const Vector& target, const Vector& counts,
                   Context& context) const {
        if (dependent_.empty()) return b;
        const Matrix counted = null_space_.array().colwise() * counts.array();
        Cholesky normal;
        normal.factor(cross_product(counted, counted, context), Cholesky::IfDependent::ignore);
        Vector amounts = dot_columns(counted, target - b);
        normal.solve(amounts.data());
        return b + combine_columns(null_space_, amounts);
    }

  private:
    /// As in an unpenalised fit.
    static constexpr double aliased_pivot = 1e-11;

    void remove(Index f) {
        factor_.remove(f);
        independent_.erase(independent_.begin() + f);
    }

    /// The last of `independent_` are `some`, of which the dependent ones go again.
    void append(const Indices& some, Context& context) {
        const Index first = factor_.size();
        factor_.append(hessian_->gram(independent_, some), Cholesky::IfDependent::ignore,
                       aliased_pivot, &context);
        for (Index f = factor_.size() - 1; f >= first; --f) {
            if (factor_.ignores(f)) remove(f);
        }
    }

    /// A direction for each dependent column, in which the others undo it.
    void find_null_space(const Indices& support) {
        null_space_.setZero(count_of(support), count_of(dependent_));
        if (dependent_.empty()) return;
        Matrix others = hessian_->gram(independent_, dependent_);
        for (Index c = 0; c < others.cols(); ++c) {
            factor_.solve(others.col(c).data());
            for (Index f = 0; f < others.rows(); ++f)
                null_space_(position_in(support, independent_[f]), c) = -others(f, c);
            null_space_(position_in(support, dependent_[c]), c) = 1;
        }
    }

    std::unique_ptr<Quadratic> hessian_;
    Cholesky factor_;
    Indices independent_, dependent_;
    Matrix null_space_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/kernels/cholesky.hpp"
#include "shrinkpath/solver/lanczos.hpp"
#include "shrinkpath/solver/support.hpp"

namespace shrinkpath::detail {

/// The few directions in which a model has next to no curvature, as when one factor is nested in
/// another. Conjugate gradients would spend most iterations on finding them, anew in each solve, so
/// the preconditioner solves for them directly. They belong to X, and serve all of a path's models.
class NearNullSpace {
  public:
    bool was_sought() const { return !is_followed_.empty(); }
    bool is_empty() const { return basis_.cols() == 0; }

    /// To be called when the model changes.
    void forget() {
        images_.setZero();
        std::fill(is_followed_.begin(), is_followed_.end(), false);
    }

    /// Filters random vectors until one has nothing new. The model must cover all `size`
    /// coordinates.
    void seek(Quadratic& model, Index size, Context& context) {
        const Indices all = first_indices(size);
        Vector scale(size);
        for (const Index j : all)
            scale[j] = model.curvature(j) > tiny ? 1 / std::sqrt(model.curvature(j)) : 0;
        const double top = margin_of_top * largest_eigenvalue(model, all, scale);
        Matrix found(size, most_directions);
        Index count = 0;
        for (Vector v(size); count < most_directions; ++count) {
            for (const Index j : all)
                v[j] = scale[j] == 0 ? 0 : scramble(count * size + j) >> 63 ? 1 : -1;
            filter(model, all, scale, top, v, context);
            for (Index k = 0; k < count; ++k) v -= found.col(k).dot(v) * found.col(k);
            if (!(v.norm() > least_new_norm)) break;
            found.col(count) = v.normalized();
        }
        basis_ = scale.asDiagonal() * found.leftCols(count);
        images_.setZero(model.image_size(), count);
        is_followed_.assign(size, false);
        context.note("near-null directions", count);
    }

    /// Cuts the directions down to the support, and factors their curvature there.
    void follow(Subproblem& problem, const Support& support) {
        std::vector<char> is_in(is_followed_.size());
        for (const Index j : support.columns) is_in[j] = true;
        Indices changed;
        for (Index j = 0; j < count_of(is_in); ++j) {
            if (is_in[j] != is_followed_[j]) changed.push_back(j);
        }
        is_followed_ = std::move(is_in);
        const Index count = basis_.cols();
        on_support_.resize(count);
        lines_.clear();
        Matrix curvature = Matrix::Zero(count, count);
        Vector steps(count_of(changed)), product(support.size());
        for (Index k = 0; k < count; ++k) {
            for (Index c = 0; c < steps.size(); ++c)
                steps[c] = (is_followed_[changed[c]] ? 1 : -1) * basis_(changed[c], k);
            problem.model.push(changed, steps.data(), &images_(0, k));
            gather(basis_.col(k), support.columns, on_support_[k]);
            lines_.push_back(on_support_[k].data());
            problem.model.pull(support.columns, &images_(0, k), product.data());
            product *= problem.stiffness;
            support.add_times(problem.x, on_support_[k], product);
            add_dots({lines_.data(), k + 1, support.size()}, product.data(), 1, 0,
                     {&curvature(k, 0), 0, count});
            curvature(k, k) += least_curvature * problem.stiffness;
        }
        factor_.factor(curvature, Cholesky::IfDependent::ignore);
    }

    /// Adds to `solution` the best step within the directions.
    void correct(const Vector& residual, Vector& solution) const {
        const Lines lines{lines_.data(), count_of(lines_), residual.size()};
        double shares[most_directions] = {};
        add_dots(lines, residual.data(), 1, 0, {shares, 0, 1});
        factor_.solve(shares);
        add_combinations(lines, {shares, 0, 1}, 1, solution.data(), 0);
    }

  private:
    /// More would cost as much in each iteration as the product does.
    static constexpr Index most_directions = 32;
    /// A random vector has about 1 in each direction.
    static constexpr double least_new_norm = 0.1;
    /// The filter leaves a thousandth of the eigenvectors from this share of the top eigenvalue up.
    static constexpr double damped_share = 0.04, margin_of_top = 1.05;
    static constexpr int filter_degree = 20;
    /// Of a column's own. It keeps the step finite along an exact dependence.
    static constexpr double least_curvature = 1e-5;

    /// Applies the Chebyshev polynomial of the scaled H that is 1 at 0.
    static void filter(Quadratic& model, const Indices& all, const Vector& scale, double top,
                       Vector& v, Context& context) {
        const double middle = top * (1 + damped_share) / 2, reach = top - middle;
        Vector previous = v, image, product;
        double ratio = reach / middle;
        for (int degree = 1; degree <= filter_degree; ++degree) {
            context.checkpoint();
            model.shared_times(all, scale.cwiseProduct(v), image, product, context);
            const double next = degree == 1 ? ratio : 1 / (2 * middle / reach - ratio);
            product = (middle * v - scale.cwiseProduct(product)) * (next / reach);
            previous = degree == 1 ? product : Vector(2 * product - ratio * next * previous);
            previous.swap(v);
            ratio = next;
        }
    }

    /// Coordinates by directions, and the images of their parts that are followed.
    Matrix basis_, images_;
    std::vector<char> is_followed_;
    std::vector<Vector> on_support_;
    std::vector<const double*> lines_;
    Cholesky factor_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/kernels/products.hpp"

namespace shrinkpath::detail {

/// A virtual call and the start of a loop, in multiplications.
constexpr double call_cost = 20;

class SparseGramQuadratic;

/// The curvature H of a quadratic model, on the penalty's scale.
///
/// A product H d goes through an image of d, in whatever form makes both halves cheap: `push`
/// adds coefficients to the image, and `pull` reads entries of H d from it.
class Quadratic {
  public:
    virtual ~Quadratic() = default;

    /// Whether a product costs far less than one with a dense matrix of its columns would.
    virtual bool is_sparse() const { return false; }

    virtual const SparseGramQuadratic* as_sparse_gram() const { return nullptr; }

    /// Whether a pull reads a column of X, and not just one entry of the image.
    virtual bool reads_rows() const { return true; }
    /// Whether H is Z'Z for a dense Z, whose column j is valid until the next call.
    virtual bool has_dense_rows() const { return false; }
    virtual const double* dense_column(Index) { return nullptr; }

    /// Whether the model knows coefficient j. No other method may be given one that it does not.
    virtual bool covers(Index j) const = 0;
    virtual double curvature(Index j) = 0;
    /// The same for several, on as many threads as that repays.
    virtual void find_curvatures(const Indices& columns, double* out, Context&) {
        for (const Index j : columns) *out++ = curvature(j);
    }

    virtual Index image_size() const = 0;
    virtual void push(Index j, double step, double* image) = 0;
    virtual double pull(Index j, const double* image) = 0;
    virtual void push(const Indices& columns, const double* steps, double* image) = 0;
    virtual void pull(const Indices& columns, const double* image, double* out) = 0;

    /// Where pushes of single columns may use a bound on H, as sweeps can, this makes an image
    /// exact.
    virtual void settle(double* /*image*/) {}

    /// The part of H in these rows and columns.
    virtual Matrix gram(const Indices& rows, const Indices& columns) = 0;

    /// Rough costs, in multiplications, of one push and of one pull.
    virtual double push_cost() const = 0;
    virtual double pull_cost() const = 0;
    virtual Index rank_bound() const = 0;

    /// Writes H v on `columns` to `product`, and v's image to `image`.
    void times(const Indices& columns, const Vector& v, Vector& image, Vector& product) {
        image.setZero(image_size());
        push(columns, v.data(), image.data());
        product.resize(v.size());
        pull(columns, image.data(), product.data());
    }

    /// Lets a new model of the same columns keep what does not depend on the weights.
    virtual void take_over_from(Quadratic&) {}

    // `times`, `push` and `pull`, on as many threads as they repay.
    virtual void shared_times(const Indices& columns, const Vector& v, Vector& image,
                              Vector& product, Context& context) {
        image.setZero(image_size());
        push_all(columns, v.data(), image.data(), context);
        product.resize(v.size());
        pull_all(columns, image.data(), product.data(), context);
    }
    virtual void push_all(const Indices& columns, const double* steps, double* image, Context&) {
        push(columns, steps, image);
    }
    virtual void pull_all(const Indices& columns, const double* image, double* out, Context&) {
        pull(columns, image, out);
    }
};

}  // namespace shrinkpath::detail

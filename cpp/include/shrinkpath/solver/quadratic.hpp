#pragma once

#include "shrinkpath/core/context.hpp"
#include "shrinkpath/core/types.hpp"

namespace shrinkpath::detail {

/// A virtual call and the start of a loop, in multiplications.
constexpr double call_cost = 20;

/// What a solver needs to know of a `Quadratic` in order to choose its methods.
struct QuadraticShape {
    Index image_size, rank_bound;
    /// Rough costs, in multiplications, of one push and of one pull.
    double push_cost, pull_cost;
    /// Whether a product costs far less than one with a dense matrix of its columns would.
    bool is_sparse;
    /// Whether a pull reads a column of X, and not just one entry of the image.
    bool reads_rows;
    /// Whether H = Z'Z, and the image of d is Z d.
    bool image_is_root = false;
    /// K, if H is I (x) G on the `KroneckerColumns` of K outcomes.
    Index n_copies = 1;
    /// K, if H is on those of K classes, and adding the same to all classes changes nothing.
    Index n_classes = 1;
};

/// The Hessian H of a quadratic model, on the penalty's scale, as a linear operator.
///
/// A product H d goes through an image of d, in whatever form makes both halves cheap: `push`
/// adds coefficients to the image, and `pull` reads entries of H d from it.
class Quadratic {
  public:
    explicit Quadratic(QuadraticShape its_shape) : shape(its_shape) {}
    virtual ~Quadratic() = default;

    const QuadraticShape shape;

    /// Whether the model knows coefficient j. No other method may be given one that it does not.
    virtual bool covers(Index /*j*/) const { return true; }

    // One coefficient at a time, for sweeps. `curvature` is the diagonal of H.
    virtual double curvature(Index j) = 0;
    virtual void push(Index j, double step, double* image) = 0;
    virtual double pull(Index j, const double* image) = 0;
    /// Where pushes of single columns may use a bound on H, this makes an image exact.
    virtual void settle(double* /*image*/) {}

    // The same for several, on as many threads as that repays.
    virtual void curvatures(const Indices& columns, double* out, Context&) {
        for (const Index j : columns) *out++ = curvature(j);
    }
    virtual void push(const Indices& columns, const double* steps, double* image, Context&) {
        for (const Index j : columns) push(j, *steps++, image);
    }
    virtual void pull(const Indices& columns, const double* image, double* out, Context&) {
        for (const Index j : columns) *out++ = pull(j, image);
    }

    /// Writes H v on `columns` to `product`, and v's image to `image`.
    virtual void times(const Indices& columns, const Vector& v, Vector& image, Vector& product,
                       Context& context) {
        image.setZero(shape.image_size);
        push(columns, v.data(), image.data(), context);
        product.resize(v.size());
        pull(columns, image.data(), product.data(), context);
    }

    /// The part of H in these rows and columns.
    virtual Matrix gram(const Indices& rows, const Indices& columns) = 0;
};

}  // namespace shrinkpath::detail

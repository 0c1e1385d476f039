#pragma once

#include <memory>

#include "shrinkpath/core/types.hpp"
#include "shrinkpath/information/leverage.hpp"
#include "shrinkpath/kernels/cross_product.hpp"
#include "shrinkpath/kernels/pivoted_cholesky.hpp"

// How leaving out one unit moves the estimate: by (H - H_g)^-1 u_g, where H is the information, and
// H_g and u_g are the unit's information and score. With R' R = H^-1 that is R' (I - A)^-1 s, for
// A = R H_g R' and s = R u_g. Everything here is in those coordinates. The unit's leverage is tr A.
namespace shrinkpath::detail {

/// What a sandwich covariance takes to be independent. `units` are strata, or rows without strata.
enum class Sandwich { rows, units, clusters };

/// What a further pass finds of a cluster: nothing, A times its direction, or a root of A. A value
/// of 0 or more asks for A itself, at that place.
enum ClusterTask : Index { no_task = -3, product_task, root_task };

struct InfluenceWanted {
    Sandwich sandwich = Sandwich::units;
    /// Whether a unit of weight v is v units.
    bool has_copies = false;
    /// Otherwise A counts as 0, which gives the plain sandwich.
    bool is_jackknife = true;
    /// R'.
    Matrix root = {};
    /// Per cluster, after the first pass.
    Indices tasks = {};
    Matrix directions = {};
    /// What needs degrees of freedom, if anything.
    DirectionSets sets = {};
};

/// Matrices with a column for each record, from the parts of the rows.
using Records = std::vector<std::shared_ptr<Matrix>>;

struct Influence {
    /// The sum of e e' for e = (I - A)^-1 s, and the number of units.
    Matrix products = {};
    double n_units = 0;
    /// Directions in which a single unit has all the information.
    Records lost = {};
    /// A cluster's place, its rows, its leverage, and then s or A times its direction.
    Records clusters = {};
    /// A cluster's place, and then one column of a B with B B' = A.
    Records roots = {};
    std::vector<Matrix> matrices = {};
    /// Of rows or strata, and only for the jackknife.
    Leverages leverages = {};

    Influence& operator+=(const Influence& other) {
        if (products.size() == 0) return *this = other;
        if (other.products.size() == 0) return *this;
        products += other.products;
        n_units += other.n_units;
        leverages += other.leverages;
        lost.insert(lost.end(), other.lost.begin(), other.lost.end());
        clusters.insert(clusters.end(), other.clusters.begin(), other.clusters.end());
        roots.insert(roots.end(), other.roots.begin(), other.roots.end());
        for (Index m = 0; m < count_of(other.matrices); ++m) matrices.at(m) += other.matrices[m];
        return *this;
    }
};

inline void add_record(Records& records, Matrix columns) {
    if (columns.size() > 0) records.push_back(std::make_shared<Matrix>(std::move(columns)));
}

/// With no more than this share of the information left in a direction, the rest is rounding.
constexpr double least_information_left = 1e-6;

/// (I - A)^-1 s. Where I - A is singular, its null space is added to `lost`.
inline Vector leave_out_by_matrix(const Matrix& a, const Vector& s, Records& lost) {
    const PivotedCholesky left(Matrix::Identity(a.rows(), a.rows()) - a, least_information_left);
    add_record(lost, left.null_space());
    return left.solve(s);
}

/// The same for A = B B', by Woodbury's identity: s + B (I - B' B)^-1 B' s.
inline Vector leave_out_by_root(const Matrix& b, const Vector& s, Records& lost, Context& context) {
    // Under this leverage, the series s + A s + A^2 s + ... is quicker than a factor.
    constexpr double series_leverage = 0.01, negligible = 1e-9;
    if (const double leverage = dot(b.data(), b.data(), b.size()); leverage < series_leverage) {
        Vector sum = s, term = s;
        for (double bound = leverage; bound > negligible; bound *= leverage)
            sum += term = combine_columns(b, dot_columns(b, term));
        return sum;
    }
    if (b.cols() > b.rows()) {
        const Matrix rows = b.transpose();
        return leave_out_by_matrix(cross_product(rows, rows, context), s, lost);
    }
    Records own;
    const Vector inner = leave_out_by_matrix(cross_product(b, b, context), dot_columns(b, s), own);
    if (!own.empty()) add_record(lost, product(b, *own[0], context));
    return s + combine_columns(b, inner);
}

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/families/family.hpp"
#include "shrinkpath/loss/moment_products.hpp"
#include "shrinkpath/loss/packed_points.hpp"
#include "shrinkpath/matrices/panel.hpp"

// Held-out scores. Each is a total over the rows, so that all but the AUC add across chunks.
namespace shrinkpath::detail {

/// The weighted squared error of each point on these `rows`, without reading them. That of a joint
/// model is the sum over its outcomes.
Vector squared_errors(const RowSummary& rows, const PackedPoints& points);

/// The weighted area under the ROC curve, in which a tie counts half.
double area_under_curve(const VectorRef& eta, const VectorRef& y, const VectorRef& weights);

/// Scores points on the `test` rows of a family that needs all rows. The concordance is a count
/// of pairs. The deviance is that of all rows less that of the others, since a small test set would
/// have risk sets of too few rows (Verweij and van Houwelingen, 1993).
Vector score_among_all_rows(const Observations& rows, const CellSet& test,
                            const PackedPoints& points, Measure measure, Context& context);

/// At this point, whose intercept swamps any offset, every pair is tied. So twice its concordance
/// counts the pairs that can be compared.
inline PackedPoints tied_point() { return {{}, Matrix(0, 1), Vector::Constant(1, 1e300)}; }

/// Scores points on all of some rows, whose design is X as the points see it.
class Scorer {
  public:
    /// `y` is the family's own, with no offset taken off it.
    Scorer(const ResponseFamily& family, const Observations& rows, const VectorRef& y)
        : family_(family), rows_(rows), y_(y) {}

    Vector totals(const PackedPoints& points, Measure measure, Context& context) const;

    /// Rows by `some` points, without the intercept, which changes no rank and could blur ties.
    Matrix ranking_scores(const PackedPoints& points, Range some, Context& context) const;

    Vector weights() const {
        if (!rows_.weights) return Vector::Ones(y_.size());
        return Eigen::Map<const Vector>(rows_.weights, y_.size());
    }

  private:
    void write_errors(Measure measure, double* eta, Range rows, Index n_predictors,
                      Vector& errors) const;

    Vector areas(const PackedPoints& points, Context& context) const;

    const ResponseFamily& family_;
    const Observations& rows_;
    VectorRef y_;
};

}  // namespace shrinkpath::detail

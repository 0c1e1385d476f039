#pragma once

#include "shrinkpath/sources/ordered_rows.hpp"

namespace shrinkpath::detail {

/// All that some rows have besides X. Any part but the response may be empty.
struct Roles {
    /// y, and then any further columns that the family has.
    Matrix response;
    Vector weights = {}, offset = {};
    Labels strata = {};
    FactorLabels absorb = {};
    Labels cluster = {}, folds = {};

    Index size() const { return response.rows(); }
    VectorRef y() const { return response.col(0); }
    Vector weights_or_ones() const { return weights.size() > 0 ? weights : Vector::Ones(size()); }
    Vector offset_or_zeros() const { return offset.size() > 0 ? offset : Vector::Zero(size()); }

    void set_weights(Vector others, const FamilyTraits& traits) {
        weights = std::move(others);
        if (traits.form_of_y == FormOfY::times && has_cause(response))
            response.col(weight_column) = weights;
    }

    /// It refers to these roles.
    GivenRows with(const FeatureData& x) const {
        return {x, response, weights, offset, strata, {}, &absorb};
    }

    Roles take(const Indices& rows) const {
        const auto part = [&](const auto& all) {
            using Column = std::decay_t<decltype(all)>;
            return all.size() > 0 ? Column(all(rows)) : Column();
        };
        Roles taken{rows_of(response, rows), part(weights), part(offset), part(strata), {},
                    part(cluster),           part(folds)};
        for (const Labels& factor : absorb) taken.absorb.push_back(part(factor));
        return taken;
    }

    static Matrix rows_of(const Matrix& all, const Indices& rows) {
        Matrix taken(count_of(rows), all.cols());
        for (Index c = 0; c < all.cols(); ++c) taken.col(c) = gather(all.col(c), rows);
        return taken;
    }
};

/// Whether each row of a table of times ends in an event of another cause.
inline Vector competing_events(const TableRef& response) {
    return has_cause(response) ? Vector(response.col(competing_column))
                               : Vector::Zero(response.rows());
}

/// The rows that a fit would use. Where the family has strata, those of each are adjacent.
struct UsedRows {
    Indices rows;
    /// Per row that is used: its stratum, or its level of the largest absorbed factor. Or empty.
    Labels strata;

    UsedRows(const Roles& roles, const ResponseFamily& family) {
        const Matrix no_columns(roles.size(), 0);
        const OrderedRows ordered(roles.with(Features(no_columns).detail_data()), family);
        if (family.traits.has_strata || family.traits.absorbs) {
            rows = ordered.strata.order;
            strata.resize(count_of(rows));
            for (Index k = 0; k < ordered.strata.count(); ++k)
                strata.segment(ordered.strata.start[k], ordered.strata.rows(k).size()).fill(k);
            return;
        }
        for (Index i = 0; i < roles.size(); ++i) {
            if (roles.weights.size() == 0 || roles.weights[i] > 0) rows.push_back(i);
        }
    }
};

/// A label for each pair of a label and a fold. Folds are numbered from 0.
inline Labels within_folds(const Labels& labels, const Labels& folds) {
    if (labels.size() == 0 || folds.size() == 0) return labels;
    const Codes codes = code_labels(labels).codes;
    const Index n_folds = folds.maxCoeff() + 1;
    return Labels::NullaryExpr(folds.size(),
                               [&](Index i) { return codes[i] * n_folds + folds[i]; });
}

/// Rows with what a model predicts of them. They have `folds` if a model for each did that.
struct PredictedRows : Roles {
    /// Rows by linear predictors, without the offset.
    Matrix link;
    /// Rows by times: the probability of an event by then.
    Matrix risks;
    /// Whether a row stands for as many independent ones as its weight.
    bool has_copies;

    Vector link_with_offset() const { return link.col(0) + offset_or_zeros(); }

    PredictedRows take(const Indices& rows) const {
        return {Roles::take(rows), rows_of(link, rows), rows_of(risks, rows), has_copies};
    }
};

}  // namespace shrinkpath::detail

#include "shrinkpath/core/body.hpp"
#include "shrinkpath/matrices/kronecker_columns.hpp"
#include "shrinkpath/matrices/row_curvature.hpp"
#include "shrinkpath/matrices/sparse_gram.hpp"
#include "shrinkpath/matrices/weighted_gram.hpp"

namespace shrinkpath::detail {

/// The Hessian in the coefficients of K linear predictors, from Gram matrices of X.
///
/// A row's curvature is diag(d) or, with the shares q = d / sum(d),
///
///     diag(d) - d q' = the sum over pairs k > l of d_k q_l (e_k - e_l) (e_k - e_l)'.
///
/// So each predictor, or each pair, adds one weighted Gram matrix, and nothing cancels. Many
/// predictors have too many pairs. Their parts -d_k q_l come from one Gram matrix, of the columns
/// times their predictors' shares.
class KroneckerGram {
  public:
    KroneckerGram(const Design& design, const Indices& columns, const RowCurvature& curvature)
        : design_(design),
          columns_(columns),
          layout_{design.cols(), curvature.diagonal().size() / design.rows()},
          d_(curvature.diagonal().data(), design.rows(), layout_.n_predictors),
          shares_(curvature.shares()),
          whole_(Matrix::Zero(count_of(columns) + 1, count_of(columns) + 1)) {
        const bool by_pairs = shares_.size() > 0 && !has_too_many_pairs();
        for (Index k = 0; k < layout_.n_predictors; ++k) {
            if (!by_pairs) terms_.push_back({k, k});
            for (Index l = 0; by_pairs && l < k; ++l) terms_.push_back({l, k});
        }
    }

    Matrix sum(Context& context) && {
        if (shares_.size() > 0 && has_too_many_pairs()) add_all_pairs(context);
        // Lanes form all of X' W X for many terms, in about the time that a few take one by one.
        const bool has_most = 2 * count_of(layout_.features_of(columns_)) > design_.cols();
        design_.is_sparse() && has_most ? add_in_lanes(context) : add_one_by_one(context);
        return std::move(whole_);
    }

  private:
    /// A pair of linear predictors, or the same one twice.
    struct Term {
        Index first, second;
    };

    Vector weights_of(Term term) const {
        if (shares_.size() == 0) return d_.col(term.first);
        const auto share = shares_.col(term.first).array();
        if (term.first == term.second) return d_.col(term.first).array() * (1 - share);
        return d_.col(term.second).array() * share;
    }

    /// The costs are per row, in multiplications.
    bool has_too_many_pairs() const {
        constexpr double cost_of_packing = 20, cost_of_row = 100;
        const auto cost = [&](double size) {
            return size * (size / 2 + cost_of_packing) + cost_of_row;
        };
        const double width = double(layout_.n_predictors), size = double(columns_.size());
        const double density = design_.column_size() / double(design_.rows());
        const double of_term = cost(density * std::min(double(design_.cols()), 2 * size / width));
        return cost(size) < (width - 3) * width / 2 * of_term;
    }

    void add_all_pairs(Context& context) {
        context.note("one Gram matrix for all pairs of classes");
        constexpr Index entries_at_once = 1000000;
        const Index size = count_of(columns_), n = design_.rows();
        const Indices features = sorted_unique(layout_.features_of(columns_));
        const auto block = design_.block(features);
        const Matrix identity = Matrix::Identity(count_of(features), count_of(features));
        const Vector totals = d_.rowwise().sum();
        for (const Piece& piece : cut_rows({0, n}, entries_at_once / size + design_.block_rows())) {
            const Range rows = piece.rows;
            Matrix x = Matrix::Zero(rows.size(), identity.cols() + 1), z(rows.size(), size);
            block->load(rows);
            block->add_times(identity, x.data());
            x.col(identity.cols()).setOnes();
            for (Index c = 0; c < size; ++c) {
                z.col(c) = x.col(position_in(features, layout_.feature_of(columns_[c])))
                               .cwiseProduct(shares_.col(layout_.predictor_of(columns_[c]))
                                                 .segment(rows.begin, rows.size()));
            }
            const auto shared = make_design({DenseMatrix::owning(std::move(z)), {}});
            whole_ -= weighted_gram(*shared, first_indices(size),
                                    cut_rows({0, rows.size()}, shared->block_rows()), {},
                                    &totals[rows.begin], context);
        }
        // Within a predictor this would cancel, so its own term takes its place.
        whole_.row(size).setZero();
        for (const Term term : terms_) {
            const Indices own = places_of(term);
            whole_(own, own).setZero();
        }
    }

    /// Where the term's coefficients are among the columns.
    Indices places_of(Term term) const {
        const auto own = [&](Index k) {
            return indices_of({position_in(columns_, layout_.of(0, k)),
                               position_in(columns_, layout_.of(0, k + 1))});
        };
        return merged(own(term.first), own(term.second));
    }

    void add_one_by_one(Context& context) {
        const auto pieces = cut_rows({0, design_.rows()}, design_.block_rows());
        for (const Term term : terms_) {
            Indices own = places_of(term);
            for (Index& at : own) at = columns_[at];
            Indices features = sorted_unique(layout_.features_of(own));
            // Picking most of a row's entries takes longer than the products of the rest.
            if (design_.by_rows() && 2 * count_of(features) > design_.cols())
                features = first_indices(design_.cols());
            add(term, features,
                weighted_gram(design_, features, pieces, {}, weights_of(term).data(), context));
        }
    }

    void add_in_lanes(Context& context) {
        const Indices features = first_indices(design_.cols());
        LaneArray weights;
        for (Index first = 0; first < count_of(terms_); first += LaneArray::most_lanes) {
            const Index count = std::min<Index>(LaneArray::most_lanes, count_of(terms_) - first);
            context.note("sparse Gram matrices", count);
            weights.reset(design_.rows(), count);
            for (Index l = 0; l < count; ++l)
                weights.write_lane(l, {0, design_.rows()}, weights_of(terms_[first + l]).data());
            const auto grams = sparse_grams(design_, weights, count, context);
            for (Index l = 0; l < count; ++l) add(terms_[first + l], features, grams[l]->dense());
        }
    }

    /// `part` has the lower triangle of the term's Gram matrix, on `features` and the ones.
    void add(Term term, const Indices& features, const Matrix& part) {
        const Indices places = places_of(term);
        Indices rows;
        for (const Index at : places)
            rows.push_back(position_in(features, layout_.feature_of(columns_[at])));
        const Index end_of_first = position_in(columns_, layout_.of(0, term.first + 1));
        for (Index b = 0; b < count_of(places); ++b) {
            for (Index a = b; a < count_of(places); ++a) {
                const bool is_same = (places[a] < end_of_first) == (places[b] < end_of_first);
                whole_(places[a], places[b]) +=
                    (is_same ? 1 : -1) *
                    part(std::max(rows[a], rows[b]), std::min(rows[a], rows[b]));
            }
        }
    }

    const Design& design_;
    const Indices& columns_;
    KroneckerColumns layout_;
    Eigen::Map<const Matrix> d_;
    const Matrix& shares_;
    std::vector<Term> terms_;
    Matrix whole_;
};

SHRINKPATH_BODY Matrix RowCurvature::gram(const Design& design, const Indices& columns, bool,
                                          Context& context) const {
    if (d_.size() > design.rows()) return KroneckerGram(design, columns, *this).sum(context);
    const RowRuns strata = coupled_rows();
    return weighted_gram(design, columns, cut_rows(design.rows(), strata, design.block_rows()),
                         strata, d_.data(), context);
}

}  // namespace shrinkpath::detail

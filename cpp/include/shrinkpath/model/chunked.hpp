#pragma once

#include "shrinkpath/model/oem.hpp"

// Fits to rows that are never all in memory. Whoever holds the chunks maps the functions of a
// chunk over them, and adds what they return.
namespace shrinkpath::detail {

/// One chunk's rows. The vectors but y may be empty.
struct Chunk {
    FeatureData x;
    VectorRef y, weights, offset;
    Codes folds;
    Index n_folds = 1;

    void check(Family family) const {
        check_rows(x.rows(), y, weights, offset);
        if (family == Family::binomial) require_binary(y, true);
        if (n_folds > 1 || !folds.empty()) require_one_per_row(count_of(folds), x.rows(), "folds");
        require(n_folds >= 1 && std::all_of(folds.begin(), folds.end(),
                                            [&](Index k) { return k >= 0 && k < n_folds; }),
                "a row's fold is not one of the ", n_folds, " folds");
    }
};

/// The first pass: each fold's moments, which for a binomial fit are only the diagonal.
inline FoldSums chunk_moments(const Chunk& chunk, Family family, Context& context) {
    chunk.check(family);
    const bool binomial = family == Family::binomial;
    const WorkingResponse response(chunk.y, binomial ? VectorRef(chunk.y.head(0)) : chunk.offset);
    const RowValues values{response.data(), data_or_null(chunk.weights),
                           chunk.folds.empty() ? nullptr : chunk.folds.data(), chunk.n_folds};
    return fold_moments(chunk.x, values, binomial, context);
}

/// What a later pass of a binomial fit asks of every chunk.
struct PassPlan {
    Vector shift;
    std::vector<Request> requests;
};

inline std::vector<Evaluation> evaluate_chunk(const Chunk& chunk, const PassPlan& plan,
                                              Context& context) {
    chunk.check(Family::binomial);
    require(chunk.x.cols() == plan.shift.size() && chunk.x.rows() > 0,
            "the chunk does not match the fit");
    const Rows rows{make_design(chunk.x, plan.shift),
                    std::make_shared<BinomialResponse>(chunk.y.data(), chunk.weights.size() > 0),
                    chunk.weights, chunk.offset, chunk.folds};
    std::vector<const Request*> requests;
    for (const Request& request : plan.requests) {
        require(request.fold < 0 || !chunk.folds.empty(), "the chunk has no folds");
        requests.push_back(&request);
    }
    return RowPass(rows).run(requests, context);
}

/// The held-out scores of a chunk: per penalty, folds by lambdas.
inline std::vector<Matrix> score_chunk(const Chunk& chunk, Family family, Measure measure,
                                       const FoldPoints& points, Context& context) {
    chunk.check(family);
    return score_rows(chunk.x, chunk.y, chunk.weights, chunk.offset, chunk.folds, measure, points,
                      context);
}

/// For the AUC, which is no sum: per penalty, rows by lambdas, what ranks each row in its fold.
inline std::vector<Matrix> rank_chunk(const Chunk& chunk, const FoldPoints& points,
                                      Context& context) {
    chunk.check(Family::binomial);
    const Buckets members(chunk.folds, count_of(points[0]));
    std::vector<Matrix> scores;
    for (const auto& penalty : points) scores.emplace_back(chunk.x.rows(), penalty[0].coef.cols());
    parallel_for(context, members.count(), [&](Index fold) {
        const Indices rows = members[fold];
        const HeldOutRows held(chunk.x, rows, chunk.y, chunk.weights, chunk.offset);
        for (Index k = 0; k < count_of(points); ++k) {
            const Matrix part =
                held.ranking_scores(points[k][fold], {0, scores[k].cols()}, context);
            for (Index i = 0; i < part.rows(); ++i) scores[k].row(rows[i]) = part.row(i);
        }
    });
    return scores;
}

/// A binomial fit between its passes, which all folds and a window of lambdas share.
class ChunkedBinomial {
  public:
    /// `sums` are those of `chunk_moments`, added over the chunks.
    ChunkedBinomial(FoldSums sums, const std::vector<PenaltyKind>& kinds, OemOptions options,
                    Measure measure, const ColumnNames& name)
        : sums_(std::move(sums)), merger_(sums_), options_(std::move(options)) {
        const Index p = sums_[0].size() - 1, n_folds = fold_weights(sums_).size();
        check_oem_options(options_, kinds, p);
        check_class_balance(sums_, measure == Measure::auc);
        require_memory(4 * double((n_folds + 1) * count_of(kinds)) * square(double(p)),
                       join("the curvature of ", p, " columns"),
                       "load the data into memory, or use fewer columns or folds");
        if (measure == Measure::auc) {
            const Index length =
                options_.lambdas.size() > 0 ? options_.lambdas.size() : options_.n_lambdas;
            require_memory(
                1.5 * double(merger_.without(-1).rows) * double(length * count_of(kinds)),
                "the AUC, which ranks every row at every lambda,",
                "use the deviance, or fewer lambdas");
        }
        shift_ = options_.intercept ? choose_shift(sums_) : Vector::Zero(p);
        const auto make_loss = [this](Index fold) {
            TrainingSet set = describe_shifted_rows(merger_.without(fold), Family::binomial, fold,
                                                    options_.intercept, shift_);
            set.pace = 4;
            return std::make_shared<RowLoss>(std::move(set), nullptr);
        };
        paths_.emplace(make_loss, n_folds, kinds, p, oem_settings(options_, name));
    }

    /// The next pass, which has no requests once the paths are done.
    PassPlan plan(Context& context) {
        PassPlan next{shift_, {}};
        for (const Request* request : paths_->requests(context)) next.requests.push_back(*request);
        return next;
    }

    void accept(std::vector<Evaluation> answers, Context& context) {
        paths_->accept(std::move(answers), context);
    }

    Outcome outcome() { return {paths_->results(), {}, fold_weights(sums_)}; }

  private:
    FoldSums sums_;
    FoldMerger merger_;
    OemOptions options_;
    Vector shift_;
    std::optional<PathSet> paths_;
};

}  // namespace shrinkpath::detail

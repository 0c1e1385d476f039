#pragma once

#include <map>

#include "shrinkpath/families/family.hpp"
#include "shrinkpath/loss/observations.hpp"
#include "shrinkpath/loss/point_products.hpp"
#include "shrinkpath/matrices/sparse_gram.hpp"

namespace shrinkpath::detail {

/// The one pass over the rows, for every family. It answers several requests at once:
///
/// 1. eta = X B, which is rows by K for each point;
/// 2. the family turns eta into its loss, residuals R and curvature W;
/// 3. the gradient is X' R, and the Hessian X' W X.
///
/// A block of rows goes through all three while it is in the cache, and threads share the blocks.
/// If a residual depends on rows anywhere, as in risk sets or crossed factors, step 2 is a barrier:
/// all blocks are read before it and again after it, and there threads share the points.
///
/// Scratch space is kept from one pass to the next, since on small data allocating it would take as
/// long as the pass.
class RowPass {
  public:
    /// All three must outlive the pass.
    RowPass(const Observations& rows, const ResponseFamily& family, const Plan& plan)
        : rows_(rows),
          design_(*rows.design),
          response_(*rows.response),
          family_(family),
          plan_(plan),
          has_barrier_(family.traits.needs_all_rows || response_.has_crossed_factors()) {}

    std::vector<Evaluation> run(const std::vector<const Request*>& requests, Context& context);

  private:
    /// How the pass finds a request's Hessian.
    enum class Route {
        none,
        /// X' W X is summed block by block.
        by_blocks,
        /// A sparse X' W X, for many requests in one more reading of X.
        in_lanes,
        /// W is kept, and is the answer.
        as_rows,
        /// W is kept, and then forms X' W X. Sums of blocks would miss the rows or the linear
        /// predictors that it couples.
        after_rows
    };

    /// A request, and what it keeps of each row. Threads write different rows.
    struct Job {
        const Request* request;
        Route route;
        Vector curvature, residuals;
        /// Its place among the jobs `in_lanes`.
        Index lane;
    };

    /// What step 2 needs of one request on one piece.
    struct Workspace {
        const double* weights = nullptr;
        Vector own_weights, curvature;
        Scratch scratch;
    };

    /// What one thread owns.
    struct Slice {
        std::vector<Evaluation> results;
        PointProducts products;
        std::vector<KeptBlock> gram_blocks;
        Vector eta, residual;
        Workspace workspace;
        bool is_started = false;
    };

    Route route_of(const Request& request) const;
    void prepare_jobs(const std::vector<const Request*>& requests, const Context& context);
    void cut_into_slices(const Context& context);
    void start(Slice& slice) const;
    template <class Visitor>
    void for_each_piece(Context& context, const Visitor& visit);

    void weigh(const Request& request, Range rows, Workspace& workspace) const;
    void evaluate(Index r, Index m, Piece piece, double* eta, double* residual,
                  Workspace& workspace, Evaluation& result);
    void answer_piece(Index r, Piece piece, Slice& slice, Context& context);
    void answer_at_barrier(Context& context);
    void add_crossed_intercepts(Context& context);
    Matrix change_in_all_rows(const Request& request, const VectorRef& step, Context& context);
    void limit_steps(Index r, Context& context);
    void measure_direction(Index r, Context& context);

    void add_slices(Context& context);
    void finish_hessians(Context& context);

    const Observations& rows_;
    const Design& design_;
    const Response& response_;
    const ResponseFamily& family_;
    const Plan& plan_;
    const bool has_barrier_;

    std::vector<Job> jobs_;
    StackedPoints points_;
    double operations_ = 0;
    /// The blocks of rows, and which of them some request uses.
    std::vector<Piece> pieces_;
    Indices live_;
    Index piece_size_ = 0, n_slices_ = 0;
    /// The first one collects the sums of all.
    std::vector<Slice> slices_;
    /// The jobs `in_lanes`, and their rows' curvatures.
    Indices lane_jobs_;
    std::vector<LaneArray> lane_weights_;
    /// At a barrier: all linear predictors, and then all residuals.
    Matrix all_rows_;
    /// For each set of rows, the intercepts of crossed factors at its last point.
    std::map<std::pair<Index, Codes>, Vector> crossed_;
};

}  // namespace shrinkpath::detail

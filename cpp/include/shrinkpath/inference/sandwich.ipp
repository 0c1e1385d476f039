#include "shrinkpath/core/body.hpp"
#include "shrinkpath/inference/sandwich.hpp"
#include "shrinkpath/matrices/outer_sum.hpp"

namespace shrinkpath::detail {

/// Leaves out each cluster, from passes alone. The first finds the scores and the leverages. The
/// clusters of most leverage then get their own A, as many in a pass as fit in a fixed space. For
/// the others each pass adds one term of s + A s + A^2 s + ..., and one is usually enough.
class ClusterJackknife {
  public:
    ClusterJackknife(Source& source, const PackedPoints& point, InfluenceWanted& wanted,
                     Context& context)
        : source_(source),
          point_(point),
          wanted_(wanted),
          context_(context),
          r_(wanted.root.cols()) {}

    Influence run() {
        table_ = add_up(source_.influence(point_, wanted_, context_).clusters, 0);
        sizes_ = table_.row(1);
        leverages_ = table_.row(2);
        found_.n_units = double((sizes_.array() > 0).count());
        require(found_.n_units > 1,
                "cluster has a single label, and a sandwich covariance needs several");
        if (wanted_.is_jackknife) {
            wanted_.directions = table_.bottomRows(r_);
            wanted_.tasks.assign(sizes_.size(), product_task);
            unsummed_ = leverages_;
            for (choose_exact(); is_unfinished(); choose_exact()) take_pass();
            found_.leverages.rest += unsummed_.squaredNorm();
        }
        OuterSum products(r_);
        for (Index g = 0; g < table_.cols(); ++g) products.add(step(g).data(), 1, context_);
        found_.products = products.total(context_);
        return std::move(found_);
    }

  private:
    /// Above this leverage the series is slow, and a cluster may hold most of what is known of a
    /// coefficient. Under a `slight_leverage`, its first term leaves an error of a millionth.
    static constexpr double needs_matrix = 0.1;
    /// Of a cluster's step, which then has five digits.
    static constexpr double tolerance = 1e-5;
    static constexpr double doubles_per_pass = 8e6;

    Eigen::Map<Vector> step(Index g) { return {&table_(3, g), r_}; }

    /// A first part that has every cluster becomes the total, since the table can be large.
    Matrix add_up(const Records& parts, Index count) const {
        for (const auto& part : parts)
            count = std::max(count, Index((*part)(0, part->cols() - 1)) + 1);
        const bool is_whole = parts.at(0)->cols() == count;
        Matrix total = is_whole ? std::move(*parts[0]) : Matrix(Matrix::Zero(3 + r_, count));
        for (Index k = is_whole; k < count_of(parts); ++k) {
            for (const auto& column : parts[k]->colwise()) total.col(Index(column[0])) += column;
        }
        return total;
    }

    bool is_unfinished() const {
        return std::any_of(wanted_.tasks.begin(), wanted_.tasks.end(),
                           [](Index task) { return task != no_task; });
    }

    void choose_exact() {
        Indices order;
        for (Index g = 0; g < sizes_.size(); ++g) {
            const double least = is_first_choice_ ? slight_leverage : needs_matrix;
            if (wanted_.tasks[g] == product_task && leverages_[g] > least) order.push_back(g);
        }
        std::stable_sort(order.begin(), order.end(),
                         [&](Index a, Index b) { return leverages_[a] > leverages_[b]; });
        double used = 0;
        Index n_matrices = 0;
        for (const Index g : order) {
            if (used > doubles_per_pass) break;
            const bool is_small = sizes_[g] <= double(r_);
            wanted_.tasks[g] = is_small ? Index(root_task) : n_matrices++;
            used += double(r_) * (is_small ? sizes_[g] : double(r_ + OuterSum::batch));
        }
        is_first_choice_ = false;
    }

    void take_pass() {
        const Influence answer = source_.influence(point_, wanted_, context_);
        const Matrix products = add_up(answer.clusters, sizes_.size());
        std::vector<std::vector<double>> roots(sizes_.size());
        for (const auto& part : answer.roots) {
            for (const auto& column : part->colwise()) {
                std::vector<double>& own = roots[Index(column[0])];
                own.insert(own.end(), column.data() + 1, column.data() + 1 + r_);
            }
        }
        Indices exact;
        for (Index g = 0; g < sizes_.size(); ++g) {
            if (wanted_.tasks[g] >= root_task) exact.push_back(g);
            if (wanted_.tasks[g] != product_task || leverages_[g] > needs_matrix) continue;
            context_.note("clusters left out by a series");
            step(g) += wanted_.directions.col(g) = products.col(g).tail(r_);
            const double rest =
                wanted_.directions.col(g).norm() * leverages_[g] / (1 - leverages_[g]);
            if (!(rest > tolerance * step(g).norm())) wanted_.tasks[g] = no_task;
        }
        std::vector<Records> lost(exact.size());
        std::vector<Leverages> parts(std::min(count_of(exact), Index(free_threads(context_))));
        parallel_for(context_, count_of(parts), [&](Index s) {
            LeverageSums sums(wanted_.sets, r_, context_);
            for (Index e = s; e < count_of(exact); e += count_of(parts)) {
                context_.checkpoint();
                const Index g = exact[e], task = std::exchange(wanted_.tasks[g], no_task);
                const Eigen::Map<Matrix> root(roots[g].data(), r_, count_of(roots[g]) / r_);
                step(g) = task == root_task
                              ? leave_out_by_root(root, step(g), lost[e], context_)
                              : leave_out_by_matrix(answer.matrices[task], step(g), lost[e]);
                if (sums.count(std::exchange(unsummed_[g], 0), 1))
                    sums.add(task == root_task ? Matrix(root) : root_of(answer.matrices[task]), 1);
            }
            parts[s] = sums.total();
        });
        for (const Leverages& part : parts) found_.leverages += part;
        for (const Records& own : lost)
            found_.lost.insert(found_.lost.end(), own.begin(), own.end());
    }

    Source& source_;
    const PackedPoints& point_;
    InfluenceWanted& wanted_;
    Context& context_;
    Index r_;
    Vector sizes_, leverages_;
    /// The leverages of the clusters whose A has not been formed, and 0 for the others.
    Vector unsummed_;
    /// As in `Influence::clusters`, with each cluster's step so far.
    Matrix table_;
    Influence found_;
    bool is_first_choice_ = true;
};

SHRINKPATH_BODY SandwichParts find_sandwich(Source& source, const PackedPoints& point,
                                            InfluenceWanted wanted, Context& context) {
    if (wanted.root.cols() == 0) return {Matrix(), Matrix(), infinity};
    Influence found = wanted.sandwich == Sandwich::clusters
                          ? ClusterJackknife(source, point, wanted, context).run()
                          : source.influence(point, wanted, context);
    Index count = 0;
    for (const auto& part : found.lost) count += part->cols();
    Matrix lost(wanted.root.cols(), count);
    for (const auto& part : found.lost)
        lost.middleCols(count -= part->cols(), part->cols()) = *part;
    return {std::move(found.products), std::move(lost), found.n_units, std::move(found.leverages)};
}

}  // namespace shrinkpath::detail

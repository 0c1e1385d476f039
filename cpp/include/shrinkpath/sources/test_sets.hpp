#pragma once

#include <map>
#include <mutex>

#include "shrinkpath/core/plan.hpp"
#include "shrinkpath/loss/scores.hpp"
#include "shrinkpath/sources/ordered_rows.hpp"

namespace shrinkpath::detail {

/// The rows of one test set, ready to be scored.
class TestSet {
  public:
    /// `x` has the rows of `all`, and `cells` a value for each. `family` must outlive this. With
    /// `copies`, the rows of a dense `x` are gathered once.
    TestSet(const CellSet& set, const FeatureData& x, const OrderedRows& all, const Codes& cells,
            const ResponseFamily& family, bool copies)
        : family_(family) {
        const bool stratified = family.traits.unit == Unit::stratum;
        Indices rows;
        for (Index k = 0; k < (stratified ? all.strata.count() : all.y.size()); ++k) {
            const Range unit = stratified ? all.strata.rows(k) : Range{k, k + 1};
            for (Index left = set.is_everything() ? 1 : set.count(cells[unit.begin]); left > 0;
                 --left) {
                for (Index i = unit.begin; i < unit.end; ++i) rows.push_back(i);
                if (stratified) start_.push_back(count_of(rows));
            }
        }
        const auto own = [&](const VectorRef& values) {
            return values.size() > 0 ? gather(values, rows) : Vector();
        };
        table_.resize(count_of(rows), all.response.cols());
        for (Index c = 0; c < table_.cols(); ++c) table_.col(c) = own(all.response.col(c));
        weights_ = own(all.weights);
        offset_ = own(all.offset);
        const ResponseData response{
            table_, {start_.data(), count_of(start_) - 1}, weights_.size() > 0};
        FeatureData part = x.take_rows(rows);
        if (copies) part.matrix = part.dense()->copied();
        rows_ = {make_design(part), family.response(response), data_or_null(weights_),
                 data_or_null(offset_)};
    }

    TestSet(const TestSet&) = delete;

    VectorRef y() const { return table_.col(0); }
    Scorer scorer() const { return {family_, rows_, y()}; }

  private:
    const ResponseFamily& family_;
    Indices start_{0};
    Matrix table_;
    Vector weights_, offset_;
    Observations rows_;
};

/// Cuts test sets out of some rows, which must outlive it. Threads may share it.
class TestSets {
  public:
    TestSets(FeatureData x, const OrderedRows& all, const Codes& cells,
             const ResponseFamily& family)
        : x_(std::move(x)), all_(all), cells_(cells), family_(family) {
        if (x_.sparse()) x_.matrix = x_.sparse()->stored_by_rows(true);
    }

    /// A fold that is asked for again is being scored in stages, and is kept from then on. Other
    /// sets may overlap, and would take more memory than X.
    std::shared_ptr<const TestSet> operator[](const CellSet& set) {
        const auto cut = [&](bool copies) {
            return std::make_shared<TestSet>(set, x_, all_, cells_, family_, copies);
        };
        if (set.is_complement || !set.counts.empty()) return cut(false);
        std::unique_lock<std::mutex> lock(guard_);
        const auto [place, is_new] = folds_.try_emplace(set.cell);
        if (place->second) return place->second;
        lock.unlock();
        // Picking a fold's entries out of columns reads most of their cache lines, every time.
        const bool copies = !is_new && x_.dense() && !x_.dense()->by_rows() &&
                            x_.entries() <= planning::most_entries_for_dense_copy;
        const std::shared_ptr<const TestSet> fold = cut(copies);
        lock.lock();
        return is_new ? fold : place->second = fold;
    }

  private:
    FeatureData x_;
    const OrderedRows& all_;
    const Codes& cells_;
    const ResponseFamily& family_;
    std::mutex guard_;
    std::map<Index, std::shared_ptr<const TestSet>> folds_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/solver/row_quadratic.hpp"

namespace shrinkpath::detail {

/// The model from weighted sparse rows. Centring would fill them in, so it is carried by extra
/// rows: one per stratum (or one in all) that counts negatively and removes the weighted mean, and
/// one that puts back the distance from that mean to the centre.
class SparseRowQuadratic final : public Quadratic {
  public:
    explicit SparseRowQuadratic(WeightedRows rows)
        : rows_(std::move(rows)),
          n_(rows_.weights.size()),
          stratum_of_(n_, 0),
          totals_(std::max(rows_.strata.count, Index(1))),
          lines_(rows_.scale.size()) {
        for (Index k = 0; k < rows_.strata.count; ++k) {
            std::fill_n(&stratum_of_[rows_.strata[k].begin], rows_.strata[k].size(),
                        std::int32_t(k));
        }
        for (Index i = 0; i < n_; ++i) totals_[stratum_of_[i]] += rows_.weights[i];
    }

    bool covers(Index) const override { return true; }
    double curvature(Index j) override { return line(j).curvature; }
    Index image_size() const override { return n_ + 1 + count_of(totals_); }

    void push(Index j, double step, double* image) override {
        const Line& z = line(j);
        for (const Entry& entry : z.positive) image[entry.row] += step * entry.value;
        for (const Entry& entry : z.negative) image[entry.row] -= step * entry.value;
    }

    double pull(Index j, const double* image) override {
        const Line& z = line(j);
        double sum = 0;
        for (const Entry& entry : z.positive) sum += image[entry.row] * entry.value;
        for (const Entry& entry : z.negative) sum += image[entry.row] * entry.value;
        return sum;
    }

    void push(const Indices& columns, const double* steps, double* image) override {
        for (const Index j : columns) push(j, *steps++, image);
    }

    void pull(const Indices& columns, const double* image, double* out) override {
        for (const Index j : columns) *out++ = pull(j, image);
    }

    Matrix gram(const Indices& rows, const Indices& columns) override {
        Matrix part(count_of(rows), count_of(columns));
        Vector image(image_size());
        for (Index c = 0; c < part.cols(); ++c) {
            image.setZero();
            push(columns[c], 1, image.data());
            pull(rows, image.data(), &part(0, c));
        }
        return part;
    }

    double push_cost() const override {
        constexpr double cost_of_scattered_entry = 6;
        return cost_of_scattered_entry * rows_.design->column_size() + call_cost;
    }
    double pull_cost() const override { return push_cost(); }
    Index rank_bound() const override { return n_; }

  private:
    struct Entry {
        Index row;
        double value;
    };
    struct Line {
        std::vector<Entry> positive, negative;
        double curvature = 0;
    };

    const Line& line(Index j) {
        if (!lines_[j]) lines_[j] = std::make_unique<Line>(weigh(j));
        return *lines_[j];
    }

    Line weigh(Index j) const {
        const double scale = rows_.scale[j], root_total = std::sqrt(totals_[0]);
        if (j == rows_.design->cols())
            return {{{n_, root_total * scale}}, {}, square(root_total * scale)};
        Line z;
        const ColumnEntries x = rows_.design->column(j, nullptr);
        for (Index e = 0; e < x.count; ++e) {
            const double weight = rows_.weights[x.rows[e]], value = x.values[e] * scale;
            if (weight == 0) continue;
            const Index k = stratum_of_[x.rows[e]], extra = n_ + 1 + k;
            z.positive.push_back({x.rows[e], std::sqrt(weight) * value});
            if (z.negative.empty() || z.negative.back().row != extra)
                z.negative.push_back({extra, 0});
            z.negative.back().value += weight * value / std::sqrt(totals_[k]);
        }
        if (rows_.strata.count == 0) {
            const double mean = z.negative.empty() ? 0 : z.negative[0].value;
            z.positive.push_back({n_, mean - root_total * rows_.center[j] * scale});
        }
        for (const Entry& entry : z.positive) z.curvature += square(entry.value);
        for (const Entry& entry : z.negative) z.curvature -= square(entry.value);
        z.curvature = std::max(z.curvature, 0.0);
        return z;
    }

    WeightedRows rows_;
    Index n_;
    std::vector<std::int32_t> stratum_of_;
    std::vector<double> totals_;
    std::vector<std::unique_ptr<Line>> lines_;
};

}  // namespace shrinkpath::detail

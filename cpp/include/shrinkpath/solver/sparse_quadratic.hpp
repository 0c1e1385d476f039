#pragma once

#include "shrinkpath/kernels/reductions.hpp"
#include "shrinkpath/kernels/sparse.hpp"
#include "shrinkpath/solver/row_model.hpp"

namespace shrinkpath::detail {

/// The model from sparse rows, whose columns are read in place.
///
/// Centring would fill them in, so it is left pending: the image of d is W X d, followed by an
/// amount for each stratum (or one for all rows) that is still to be taken off X d.
/// If W has no root, single columns are pushed under its bound, and X d comes last.
class SparseRowQuadratic final : public Quadratic {
  public:
    explicit SparseRowQuadratic(WeightedRows rows)
        : Quadratic(shape_of(rows)),
          rows_(std::move(rows)),
          x_(*rows_.design->sparse_columns()),
          n_(x_.rows()),
          weights_(rows_.curvature->diagonal().data()),
          strata_(rows_.curvature->coupled_rows()),
          total_weight_(sum_of(weights_, n_)),
          is_bounded_(!rows_.curvature->has_root()),
          known_(rows_.scale.size()) {
        if (!couples_rows()) return;
        stratum_of_.resize(n_);
        inverse_totals_.resize(strata_.count);
        for (Index k = 0; k < strata_.count; ++k) {
            double total = 0;
            for (Index i = strata_[k].begin; i < strata_[k].end; ++i) {
                stratum_of_[i] = std::int32_t(k);
                total += weights_[i];
            }
            inverse_totals_[k] = total > tiny ? 1 / total : 0;
        }
    }

    double curvature(Index j) override { return facts(j).curvature; }
    void curvatures(const Indices& columns, double* out, Context& context) override {
        const Indices cuts = cut_by_entries(columns, 0, context);
        parallel_for(context, count_of(cuts) - 1, [&](Index s) {
            for (Index c = cuts[s]; c < cuts[s + 1]; ++c) out[c] = facts(columns[c]).curvature;
        });
    }

    void settle(double* image) override {
        if (!is_bounded_) return;
        std::copy_n(raw(image), n_, image);
        rows_.curvature->times(image, 0);
        image[n_] = image[n_ + 1] = 0;
    }

    void push(Index j, double step, double* image) override {
        step *= rows_.scale[j];
        const SparseVector x = column(j);
        for (Index e = 0; e < x.count; ++e) {
            const std::int32_t i = x.index[e];
            const double change = step * x[e] * weights_[i];
            image[i] += change;
            if (couples_rows())
                image[n_ + stratum_of_[i]] += change * inverse_totals_[stratum_of_[i]];
        }
        if (couples_rows()) return;
        if (is_bounded_) sparse_axpy(step, x, raw(image));
        image[n_] += step * center(j);
        image[n_ + 1] += step * (facts(j).total - center(j) * total_weight_);
    }

    double pull(Index j, const double* image) override {
        const SparseVector x = column(j);
        if (!couples_rows()) {
            return rows_.scale[j] *
                   (sparse_dot(x, image) - facts(j).total * image[n_] - center(j) * image[n_ + 1]);
        }
        double sum = 0;
        for (Index e = 0; e < x.count; ++e) {
            const std::int32_t i = x.index[e];
            sum += x[e] * (image[i] - weights_[i] * image[n_ + stratum_of_[i]]);
        }
        return rows_.scale[j] * sum;
    }

    void push(const Indices& columns, const double* steps, double* image,
              Context& context) override {
        if (is_few(columns)) {
            for (const Index j : columns) push(j, *steps++, image);
            return;
        }
        select(columns, context);
        const double total = find_centred_image(steps, scratch_, context);
        axpy(1, scratch_.data(), image, n_);
        if (!couples_rows()) image[n_ + 1] += total;
        if (is_bounded_) axpy(1, raw(scratch_.data()), raw(image), n_);
    }

    void pull(const Indices& columns, const double* image, double* out, Context& context) override {
        if (is_few(columns)) {
            for (const Index j : columns) *out++ = pull(j, image);
            return;
        }
        select(columns, context);
        scratch_.resize(shape.image_size);
        if (!couples_rows()) {
            scratch_.head(n_) =
                Eigen::Map<const Vector>(image, n_) - image[n_] * rows_.curvature->diagonal();
            return pull_centred(scratch_.data(), image[n_ + 1], out, context);
        }
        for (Index i = 0; i < n_; ++i)
            scratch_[i] = image[i] - weights_[i] * image[n_ + stratum_of_[i]];
        pull_centred(scratch_.data(), 0, out, context);
    }

    void times(const Indices& columns, const Vector& v, Vector& image, Vector& product,
               Context& context) override {
        product.resize(v.size());
        select(columns, context);
        const double total = find_centred_image(v.data(), image, context);
        pull_centred(image.data(), total, product.data(), context);
    }

    Matrix gram(const Indices& rows, const Indices& columns) override {
        Matrix part(count_of(rows), count_of(columns));
        Context alone;
        if (blank_.size() == 0) blank_.setZero(shape.image_size);
        for (Index c = 0; c < part.cols(); ++c) {
            push(columns[c], 1, blank_.data());
            pull(rows, blank_.data(), &part(0, c), alone);
            const SparseVector x = column(columns[c]);
            for (Index e = 0; e < x.count; ++e)
                blank_[x.index[e]] = blank_[n_ + (couples_rows() ? stratum_of_[x.index[e]] : 0)] =
                    0;
            if (!couples_rows()) blank_.segment(n_, 2).setZero();
        }
        return part;
    }

  private:
    /// Without strata, the entry after the pending amount is the total of the centred image.
    static QuadraticShape shape_of(const WeightedRows& rows) {
        const Index n = rows.design->rows(), strata = rows.curvature->coupled_rows().count;
        const double cost = cost_of_sparse_entry * rows.design->column_size() + call_cost;
        return {n + (strata > 0 ? strata : 2) + !rows.curvature->has_root() * n,
                n,
                cost,
                cost,
                true,
                true};
    }

    /// A column's weighted total and its curvature, which is negative until they are known.
    struct Facts {
        double total = 0, curvature = -1;
    };

    bool couples_rows() const { return strata_.count > 0; }
    double* raw(double* image) const { return image + n_ + 2; }

    /// The intercept is a column without entries whose centre is -1.
    double center(Index j) const { return j < x_.cols() ? rows_.center[j] : -1; }
    SparseVector column(Index j) const { return j < x_.cols() ? x_.entries_of(j) : SparseVector(); }

    /// Whether some columns take less time one by one than a pass over an image does.
    bool is_few(const Indices& columns) const {
        Index entries = 0;
        for (const Index j : columns) {
            if ((entries += column(j).count + 1) > n_ / 2) return false;
        }
        return true;
    }

    const Facts& facts(Index j) {
        if (known_[j].curvature < 0) known_[j] = measure(j);
        return known_[j];
    }

    Facts measure(Index j) const {
        const SparseVector x = column(j);
        const double c = couples_rows() ? 0 : center(j);
        double total = 0, squares = 0, in_stratum = 0, weight = 0;
        for (Index e = 0; e < x.count; ++e) {
            const double w = weights_[x.index[e]];
            total += w * x[e];
            weight += w;
            squares += w * square(x[e] - c);
            if (!couples_rows()) continue;
            const std::int32_t k = stratum_of_[x.index[e]];
            in_stratum += w * x[e];
            if (e + 1 == x.count || stratum_of_[x.index[e + 1]] != k)
                squares -= square(std::exchange(in_stratum, 0.0)) * inverse_totals_[k];
        }
        squares += std::max(total_weight_ - weight, 0.0) * square(c);
        return {total, std::max(squares, 0.0) * square(rows_.scale[j])};
    }

    /// Turns X d into its image with nothing pending, and returns that image's total.
    double centre(Vector& image, double shift) const {
        if (is_bounded_) std::copy_n(image.data(), n_, raw(image.data()));
        rows_.curvature->times(image.data(), shift);
        return couples_rows() ? 0 : image[n_ + 1] = sum_of(image.data(), n_);
    }

    /// All products of one solve have the same columns, so they are looked up once.
    void select(const Indices& columns, const Context& context) {
        if (!columns.empty() && columns == selected_ && threads_ == free_threads(context)) return;
        selected_ = columns;
        threads_ = free_threads(context);
        cuts_ = cut_by_entries(columns, 0, context);
        // Each run of a push has an image of its own, which it must repay.
        push_cuts_ = cut_by_entries(columns, n_, context);
        scaled_centers_.resize(count_of(columns));
        for (Index c = 0; c < count_of(columns); ++c)
            scaled_centers_[c] = rows_.scale[columns[c]] * center(columns[c]);
    }

    double find_centred_image(const double* steps, Vector& image, Context& context) {
        const Indices& cuts = push_cuts_;
        parts_.resize(cuts.size() - 2);
        parallel_for(context, count_of(cuts) - 1, [&](Index s) {
            double* own = (s == 0 ? image : parts_[s - 1]).setZero(shape.image_size).data();
            for (Index c = cuts[s]; c < cuts[s + 1]; ++c)
                sparse_axpy(steps[c] * rows_.scale[selected_[c]], column(selected_[c]), own);
        });
        for (const Vector& part : parts_) axpy(1, part.data(), image.data(), n_);
        return centre(image, dot(steps, scaled_centers_.data(), scaled_centers_.size()));
    }

    void pull_centred(const double* image, double total, double* out, Context& context) {
        parallel_for(context, count_of(cuts_) - 1, [&](Index s) {
            for (Index c = cuts_[s]; c < cuts_[s + 1]; ++c)
                out[c] = rows_.scale[selected_[c]] * sparse_dot(column(selected_[c]), image);
        });
        axpy(-total, scaled_centers_.data(), out, scaled_centers_.size());
    }

    Indices cut_by_entries(const Indices& columns, Index least, const Context& context) const {
        return cut_evenly(count_of(columns), least, context,
                          [&](Index c) { return column(columns[c]).count; });
    }

    WeightedRows rows_;
    const SparseMatrix& x_;
    Index n_;
    const double* weights_;
    RowRuns strata_;
    double total_weight_;
    bool is_bounded_;
    std::vector<Facts> known_;
    std::vector<std::int32_t> stratum_of_;
    std::vector<double> inverse_totals_;
    /// `blank_` is an image that is all 0 between calls.
    Vector scratch_, blank_;
    /// The columns of the last product, where each of so many threads starts, and their centres.
    Indices selected_, cuts_, push_cuts_;
    Index threads_ = 0;
    Vector scaled_centers_;
    std::vector<Vector> parts_;
};

}  // namespace shrinkpath::detail

#pragma once

#include "shrinkpath/inference/covariance.hpp"
#include "shrinkpath/inference/estimates.hpp"
#include "shrinkpath/loss/within_least_squares.hpp"
#include "shrinkpath/model/selection_rows.hpp"

// The effect of some columns, adjusted for all the others, with an interval that allows for their
// selection. It is a one-step estimate from an orthogonal score:
//  1. The cross-validated lasso of y, with the exposures unpenalised, gives their coefficients b,
//     the score r in the linear predictor, and the information X' W X.
//  2. The cross-validated lasso of each exposure on the other columns, in the metric W, selects
//     columns. Its least-squares residuals on them are a column of D.
//  3. The estimate is b + (D' W D)^-1 D' r, which errors in step 1 do not move to first order.
namespace shrinkpath {

struct EffectOptions : SelectionOptions {
    /// Per column: 0 forces a confounder in, and infinity excludes it. It may be empty.
    Vector penalty_factor;
    Index n_folds = 10;
    /// Of both cross-validations.
    Index patience = 10;
};

/// An entry for each exposure column, in the order given.
struct Effect : Estimates, DataCounts {
    Matrix cov;
    /// The other columns that either step chose, or that were forced in.
    Indices adjusted_for;
    Family family = Family::gaussian;
    Index n_folds = 0, n_clusters = 0;
    bool has_sandwich = false;
    /// Whether every point of every path is certified.
    bool converged = true;
    /// Those of step 1.
    std::vector<LeftOutFold> left_out;

    Vector odds_ratio() const { return coef.array().exp(); }
    Vector rate_ratio() const { return odds_ratio(); }
    Vector mean_ratio() const { return odds_ratio(); }
};

namespace detail {

class EffectFit {
  public:
    EffectFit(const GivenRows& given, const Indices& exposure, const EffectOptions& options)
        : options_(options),
          rows_(given, options),
          traits_(rows_.family->traits),
          name_(given.x.name),
          exposure_(exposure),
          factor_(options.penalty_factor.size() > 0 ? options.penalty_factor
                                                    : Vector::Ones(given.x.cols())) {
        check_exposure();
        deal_folds();
    }

    /// To be called once.
    Effect result() {
        static_cast<DataCounts&>(effect_) = rows_.counts;
        effect_.family = rows_.kind;
        const FittedPoint outcome = select_for_outcome();
        RowMatrix coef = RowMatrix::Zero(1, factor_.size());
        for (Index c = 0; c < outcome.coef.size(); ++c)
            coef(0, outcome.support[c]) = outcome.coef[c];
        const GivenRows all = rows_.view();
        eta_ = run([&](Context& context) {
            return linear_predictor(all.x, coef, Vector::Constant(1, outcome.intercept), all.offset,
                                    context);
        });

        MemorySource source({all.x, all.y, all.weights, eta_, all.strata}, *rows_.family);
        const Observations& lent = *run([&](Context& context) {
            return source.prepare({rows_.centring.shift, 0, rows_.centring.within_strata}, plan_,
                                  context);
        });
        const Vector metric = diagonal_of_information(lent);
        std::vector<Indices> selected;
        Indices columns = sorted_unique(exposure_);
        for (const Index j : exposure_) {
            selected.push_back(merged(select_for_exposure(lent, j, metric), forced_));
            columns = merged(columns, selected.back());
        }
        for (const Index j : merged(columns, outcome.support)) {
            if (!is_exposure(j)) effect_.adjusted_for.push_back(j);
        }
        run([&](Context& context) {
            const Matrix residuals =
                residuals_of_exposures(source, lent, columns, selected, context);
            take_one_step(residuals, gather(coef.row(0).transpose(), exposure_),
                          outcome.coef.size(), context);
        });
        return std::move(effect_);
    }

  private:
    /// An exposure is explained if no more than this share of its variance is left, which is
    /// clear of the rounding of a least-squares fit.
    static constexpr double least_unexplained_share = 1e-9;

    template <class Work>
    std::invoke_result_t<Work, Context&> run(const Work& work) const {
        return execute(options_, rows_.ordered().x.entries(), work);
    }

    bool is_exposure(Index j) const {
        return std::count(exposure_.begin(), exposure_.end(), j) > 0;
    }

    void check_exposure() {
        const Index p = rows_.set.cols();
        require(factor_.size() == p, "penalty_factor has ", factor_.size(), " values but X has ", p,
                " columns");
        require((factor_.array() >= 0).all(), "penalty_factor must not be negative or missing");
        require(!exposure_.empty(), "exposure must name at least one column");
        require(sorted_unique(exposure_).size() == exposure_.size(),
                "exposure lists a column twice");
        for (const Index j : exposure_) {
            require(j >= 0 && j < p, "exposure has column ", j, ", but X has ", p, " columns");
            require(factor_[j] < infinity, "penalty_factor excludes the exposure ", name_(j));
            require(rows_.set.spread[j] > 0, "the exposure ", name_(j), " is constant",
                    traits_.is_stratified ? " within every stratum" : "",
                    ", so its effect cannot be estimated");
        }
        for (Index j = 0; j < p; ++j) {
            if (rows_.set.spread[j] == 0 || is_exposure(j)) continue;
            if (factor_[j] == 0) forced_.push_back(j);
            has_candidates_ |= factor_[j] > 0 && factor_[j] < infinity;
        }
    }

    void deal_folds() {
        folding_.n_folds = options_.n_folds;
        folding_.seed = options_.seed;
        folding_.cluster = rows_.cluster;
        folding_.patience = options_.patience;
        const Index n = rows_.ordered().y.size();
        check_fold_options(folding_, n);
        const Labels folds = folds_of_rows(OrderedRows(rows_.view(), *rows_.family), n, traits_,
                                           folding_, effect_.n_folds);
        folds_.assign(folds.begin(), folds.end());
    }

    /// The point at lambda_min.
    FittedPoint cross_validate(const GivenRows& rows, const PathModel& model) {
        MemorySource source(rows, *model.family);
        if (has_candidates_) source.set_cells(folds_);
        Outcome outcome =
            fit_paths(source, model, Resampling::of_folds(has_candidates_ ? effect_.n_folds : 1));
        PenaltyRecords& records = outcome.records[0];
        effect_.converged &= all_converged(records);
        for (Index s = 0; s < count_of(records.splits); ++s) {
            if (records.splits[s].is_left_out)
                effect_.left_out.push_back({s, records.splits[s].separating});
        }
        const Index best = has_candidates_
                               ? Curve(outcome.totals[0], outcome.test_weights, model.measure).best
                               : 0;
        return std::move(records.whole.points[best]);
    }

    FittedPoint select_for_outcome() {
        PathOptions path;
        const PathModel model = rows_.model(path, folding_);
        // Set once the model is checked, since here it is no mistake to penalise nothing.
        path.penalty_factor = factor_;
        for (const Index j : exposure_) path.penalty_factor[j] = 0;
        if (!has_candidates_) path.n_lambdas = 1;
        try {
            return cross_validate(rows_.view(), model);
        } catch (const SeparationError& error) {
            const auto found = std::find_first_of(error.columns.begin(), error.columns.end(),
                                                  exposure_.begin(), exposure_.end());
            if (found == error.columns.end()) throw;
            fail("the exposure ", name_(*found), " separates ", separated_groups(traits_),
                 error.columns.size() > 1 ? join(" (together: ", name_(error.columns), ")") : "",
                 ", so its effect has no finite estimate; a fit with Firth's correction and a few "
                 "chosen confounders has one");
        }
    }

    /// The d of W = diag(d) or, within a stratum, diag(d) - d d' / sum(d). For a stratum with
    /// several cases that form is close, and serves only to select columns.
    Vector diagonal_of_information(const Observations& lent) const {
        Vector d(eta_.size()), residual(eta_.size());
        Scratch scratch;
        for (const Piece& piece : lent.response->pieces(d.size(), lent.design->block_rows())) {
            const Index first = piece.rows.begin;
            const double* weights = lent.weights ? lent.weights + first : nullptr;
            if (lent.response->has_diagonal_information()) {
                lent.response->write_information(piece, &eta_[first], weights, &d[first]);
            } else {
                lent.response->evaluate(
                    piece, {&eta_[first], weights, false, &residual[first], &d[first]}, scratch);
            }
        }
        return d;
    }

    Indices select_for_exposure(const Observations& lent, Index j, const Vector& metric) {
        if (!has_candidates_) return {};
        Vector values = Vector::Zero(metric.size());
        const ColumnEntries column = lent.design->column(j, values.data());
        for (Index e = 0; e < column.count; ++e)
            values[column.rows ? column.rows[e] : e] = column.values[e];
        values /= rows_.set.spread[j];

        PathOptions path;
        path.penalty_factor = factor_;
        for (const Index other : exposure_) path.penalty_factor[other] = infinity;
        PathModel model = rows_.model(path, folding_);
        const GivenRows all = rows_.view();
        const Vector none, d = metric / metric.mean();
        if (!traits_.is_stratified) {
            model.family = std::make_shared<GaussianFamily>();
            model.measure = Measure::mse;
            return cross_validate({all.x, values, d, none, all.strata}, model).support;
        }
        // The strata keep their own weights, by which the columns are standardised.
        model.family = std::make_shared<WithinLeastSquaresFamily>(
            all.weights.size() > 0 ? Vector(d.cwiseQuotient(all.weights) * all.weights.mean()) : d);
        return cross_validate({all.x, values, all.weights, none, all.strata}, model).support;
    }

    /// The point at which the linear predictor is the offset.
    static PackedPoints origin(const Indices& columns) {
        return {columns, Matrix::Zero(count_of(columns), 1), Vector::Zero(1)};
    }

    /// D, by least squares in the exact metric. `columns` has the exposures and all `selected`.
    Matrix residuals_of_exposures(MemorySource& source, const Observations& lent,
                                  const Indices& columns, const std::vector<Indices>& selected,
                                  Context& context) {
        const Index k = count_of(columns), m = count_of(exposure_);
        const Matrix information = source.information(origin(columns), {}, context).hessian;
        Matrix weights = Matrix::Zero(k + 1, m);
        variances_.resize(m);
        for (Index e = 0; e < m; ++e) {
            const Index own = position_in(columns, exposure_[e]);
            Indices places(rows_.has_intercept, k);
            for (const Index j : selected[e]) places.push_back(position_in(columns, j));
            Cholesky factor;
            factor.factor(information(places, places), Cholesky::IfDependent::ignore,
                          Cholesky::least_pivot, &context);
            Vector fitted = gather(information.col(own), places);
            factor.solve(fitted.data());
            for (Index c = 0; c < fitted.size(); ++c) weights(places[c], e) = -fitted[c];
            weights(own, e) = 1;
            variances_[e] =
                information(own, own) -
                (rows_.has_intercept ? square(information(k, own)) / information(k, k) : 0);
        }
        Matrix residuals(eta_.size(), m);
        for_each_predictor(*lent.design, cut_rows({0, eta_.size()}, lent.design->block_rows()),
                           nullptr, {columns, weights.topRows(k), weights.row(k)}, context,
                           [&](Piece piece, Index e, const double* part) {
                               std::copy_n(part, piece.rows.size(),
                                           &residuals(piece.rows.begin, e));
                           });
        return residuals;
    }

    void require_unexplained(const Matrix& information) const {
        // Each exposure in turn is taken out of the later ones.
        Matrix left = information;
        for (Index e = 0; e < variances_.size(); ++e) {
            require(left(e, e) > least_unexplained_share * variances_[e],
                    "the other columns explain the exposure ", name_(exposure_[e]),
                    " wholly, so its effect cannot be told from theirs; exclude those that are "
                    "made from it");
            left -= Matrix(left.col(e).lazyProduct(left.row(e)) / left(e, e));
        }
    }

    void take_one_step(const Matrix& residuals, const Vector& start, Index n_nonzero,
                       Context& context) {
        const Index m = residuals.cols();
        const GivenRows all = rows_.view();
        const auto source = clustered_source(
            {Features(residuals).detail_data(), all.y, all.weights, eta_, all.strata},
            rows_.cluster, *rows_.family);
        source->prepare({}, plan_, context);
        // Counts are usually overdispersed, and no variance function is trusted for them.
        const bool is_count = !traits_.has_classes && !traits_.has_dispersion;
        const Sandwich sandwich = rows_.cluster.size() > 0 ? Sandwich::clusters
                                  : is_count               ? Sandwich::units
                                                           : Sandwich::none;
        const PackedPoints point = origin(first_indices(m));
        const Information found =
            source->information(point, {sandwich, traits_.has_dispersion}, context);
        require_unexplained(found.hessian);

        Request request;
        request.columns = point.columns;
        request.coef = point.coef;
        request.intercept = point.intercept;
        const Vector gradient = source->evaluate({&request}, context)[0].gradient;
        const Matrix inverse = covariance_of({found.hessian, {}, {}}, false, context);
        effect_.cov = covariance_of(found, false, context).topLeftCorner(m, m);
        effect_.has_sandwich = sandwich != Sandwich::none;
        effect_.n_clusters = found.cluster_scores.rows();
        double df = infinity;
        if (traits_.has_dispersion) {
            df = rows_.set.weight - double(n_nonzero + rows_.has_intercept);
            require(df > 0,
                    "no degrees of freedom are left to estimate the dispersion; weights "
                    "count as frequencies, so do not scale them to a small sum");
            if (!effect_.has_sandwich) effect_.cov *= found.pearson / df;
        }
        const Vector estimate = start - inverse.topLeftCorner(m, m).lazyProduct(gradient);
        static_cast<Estimates&>(effect_) =
            Coefficients{estimate, effect_.cov, df}.with_tails(estimate, effect_.cov.diagonal());
    }

    const EffectOptions& options_;
    SelectionRows rows_;
    const FamilyTraits& traits_;
    ColumnNames name_;
    Indices exposure_, forced_;
    Vector factor_;
    bool has_candidates_ = false;
    FoldOptions folding_;
    Codes folds_;
    const Plan plan_;
    /// Step 1's linear predictor, and each exposure's variance in its metric.
    Vector eta_, variances_;
    Effect effect_;
};

}  // namespace detail

/// The effect of the `exposure` columns in matched sets.
inline Effect effect(const Features& x, const VectorRef& y, const LabelsRef& strata,
                     const Indices& exposure, const EffectOptions& options = {}) {
    return detail::EffectFit(
               {x.detail_data(), y, options.weights, options.offset, strata, options.n_cases},
               exposure, options)
        .result();
}

/// The same without strata.
inline Effect effect(const Features& x, const VectorRef& y, const Indices& exposure,
                     const EffectOptions& options = {}) {
    return effect(x, y, Labels(), exposure, options);
}

}  // namespace shrinkpath

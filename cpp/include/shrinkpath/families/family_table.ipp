#include "shrinkpath/core/body.hpp"
#include "shrinkpath/families/absorbed_families.hpp"
#include "shrinkpath/families/binomial.hpp"
#include "shrinkpath/families/conditional_logistic.hpp"
#include "shrinkpath/families/conditional_poisson.hpp"
#include "shrinkpath/families/cox.hpp"
#include "shrinkpath/families/family_table.hpp"
#include "shrinkpath/families/gamma.hpp"
#include "shrinkpath/families/gaussian.hpp"
#include "shrinkpath/families/multigaussian.hpp"
#include "shrinkpath/families/multinomial.hpp"
#include "shrinkpath/families/negative_binomial.hpp"
#include "shrinkpath/families/poisson.hpp"
#include "shrinkpath/families/tweedie.hpp"
#include "shrinkpath/families/within_least_squares.hpp"

namespace shrinkpath {
namespace detail {

template <class Kind>
std::shared_ptr<ResponseFamily> construct_family([[maybe_unused]] const FamilyParameters& given) {
    if constexpr (std::is_constructible_v<Kind, FamilyParameters>) {
        return std::make_shared<Kind>(given);
    } else {
        return std::make_shared<Kind>();
    }
}

constexpr std::shared_ptr<ResponseFamily> (*family_table[])(const FamilyParameters&) = {
    construct_family<GaussianFamily>,
    construct_family<BinomialFamily>,
    construct_family<ConditionalLogisticFamily>,
    construct_family<PoissonFamily>,
    construct_family<GammaFamily>,
    construct_family<TweedieFamily>,
    construct_family<ConditionalPoissonFamily>,
    construct_family<CoxFamily<Ties::efron>>,
    construct_family<CoxFamily<Ties::breslow>>,
    construct_family<CoxFamily<Ties::efron_of_copies>>,
    construct_family<MultinomialFamily>,
    construct_family<AbsorbedGaussianFamily>,
    construct_family<AbsorbedPoissonFamily>,
    construct_family<NegativeBinomialFamily>,
    construct_family<MultigaussianFamily>,
};

SHRINKPATH_BODY int count_families() { return int(std::size(family_table)); }

inline std::string readers_of(const std::string& parameter) {
    for (const auto construct : family_table) {
        const FamilyTraits traits = construct({})->traits;
        if (traits.reads(parameter)) return join("; it is read by the ", traits.keyword, " family");
    }
    return "";
}

SHRINKPATH_BODY SharedFamily make_family(Family kind, const FamilyParameters& parameters) {
    require(int(kind) >= 0 && int(kind) < count_families(), "there is no such family");
    const auto family = family_table[int(kind)](parameters);
    for (const auto& [name, value] : parameters) {
        if (!family->traits.reads(name))
            fail(name, " has no effect on a ", family->traits.keyword, " fit", readers_of(name));
    }
    family->kind = kind;
    family->parameters = parameters;
    return family;
}

SHRINKPATH_BODY SharedFamily with_parameter(const ResponseFamily& family, double value) {
    return make_family(family.kind, {{family.traits.parameters.at(0), value}});
}

SHRINKPATH_BODY SharedFamily make_least_squares(bool within_strata) {
    if (within_strata) return std::make_shared<WithinLeastSquaresFamily>();
    return std::make_shared<GaussianFamily>();
}

SHRINKPATH_BODY Family cox_family(Ties ties) { return Family(int(Family::cox) + int(ties)); }

SHRINKPATH_BODY Ties ties_of(Family cox) {
    require(make_family(cox)->traits.form_of_y == FormOfY::times,
            "only a Cox model has tied times");
    return Ties(int(cox) - int(Family::cox));
}

SHRINKPATH_BODY Family family_of_copies(Family family) {
    return family == Family::cox ? Family::cox_of_copies : family;
}

SHRINKPATH_BODY Family family_for(Family asked, bool has_strata) {
    const FamilyTraits wanted = make_family(asked)->traits;
    require(has_strata || !wanted.has_strata, "family cannot be ", wanted.name,
            " here; matched sets go to clogit_path");
    if (wanted.has_strata == has_strata) return asked;
    for (int k = 0; k < count_families(); ++k) {
        const SharedFamily family = make_family(Family(k));
        if (family->traits.has_strata != has_strata) continue;
        if (std::string(family->traits.keyword) == wanted.keyword) return Family(k);
    }
    fail("there is no conditional ", wanted.keyword, " model");
}

SHRINKPATH_BODY Family family_for(std::optional<Family> asked, bool has_strata) {
    if (asked) return family_for(*asked, has_strata);
    int k = 0;
    while (make_family(Family(k))->traits.has_strata != has_strata) ++k;
    return Family(k);
}

SHRINKPATH_BODY Family absorbing_family(std::optional<Family> asked) {
    const FamilyTraits wanted = make_family(asked.value_or(Family()))->traits;
    for (int k = 0; k < count_families(); ++k) {
        const FamilyTraits traits = make_family(Family(k))->traits;
        if (traits.absorbs && std::string(traits.keyword) == wanted.keyword) return Family(k);
    }
    fail("only linear and Poisson models can absorb factors, and this one is ", wanted.keyword,
         wanted.form_of_y == FormOfY::times ? "; make them its strata"
         : wanted.has_trials
             ? ". An intercept for each level would bias its coefficients, so make the factor the "
               "strata of clogit_fit, clogit_path or xval_clogit"
             : "; make them terms");
}

SHRINKPATH_BODY Family plain_family(Family absorbing) {
    const std::string keyword = make_family(absorbing)->traits.keyword;
    int k = 0;
    while (make_family(Family(k))->traits.name != keyword) ++k;
    return Family(k);
}

SHRINKPATH_BODY Measure chosen_measure(std::optional<Measure> given, const ResponseFamily& family) {
    const std::vector<Measure>& measures = family.traits.measures;
    const Measure measure = given.value_or(measures[0]);
    if (family.traits.has(measure)) return measure;
    std::string choices;
    for (Index k = 0; k < count_of(measures); ++k)
        choices += join(k == 0                       ? ""
                        : k + 1 < count_of(measures) ? ", "
                                                     : " or ",
                        name_of(measures[k]));
    fail("measure must be ", choices, " for this model, not ", name_of(measure));
}

SHRINKPATH_BODY void require_ratio(Family kind, const std::string& ratio) {
    const FamilyTraits traits = make_family(kind)->traits;
    require(ratio == traits.ratio, "a ", traits.keyword, " model has ",
            *traits.ratio ? traits.ratio : "no ratio", ", not ", ratio);
}

}  // namespace detail

SHRINKPATH_BODY const char* name_of(Family family) {
    return detail::make_family(family)->traits.name;
}

}  // namespace shrinkpath

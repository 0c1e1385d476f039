#pragma once

// The whole library. Everything outside shrinkpath::detail is public.

// <windows.h> defines min and max as macros, unless its user asks it not to.
#pragma push_macro("min")
#pragma push_macro("max")
#undef min
#undef max

#include "shrinkpath/model/clogit.hpp"
#include "shrinkpath/model/clogit_fit.hpp"
#include "shrinkpath/model/cox.hpp"
#include "shrinkpath/model/glm_fit.hpp"
#include "shrinkpath/model/oem.hpp"
#include "shrinkpath/selection/effect.hpp"
#include "shrinkpath/selection/scan.hpp"
#include "shrinkpath/selection/stability.hpp"

#if !defined(SHRINKPATH_COMPILED)
#include "shrinkpath/absorbing/absorber.ipp"
#include "shrinkpath/absorbing/factors.ipp"
#include "shrinkpath/families/family_table.ipp"
#include "shrinkpath/fitting/fit_paths.ipp"
#include "shrinkpath/fitting/in_memory.ipp"
#include "shrinkpath/fitting/outcome.ipp"
#include "shrinkpath/inference/covariance.ipp"
#include "shrinkpath/inference/fit_unpenalised.ipp"
#include "shrinkpath/inference/proportional_hazards.ipp"
#include "shrinkpath/inference/sandwich.ipp"
#include "shrinkpath/kernels/cholesky.ipp"
#include "shrinkpath/kernels/products.ipp"
#include "shrinkpath/loss/make_loss.ipp"
#include "shrinkpath/loss/row_pass.ipp"
#include "shrinkpath/loss/scores.ipp"
#include "shrinkpath/loss/training_set.ipp"
#include "shrinkpath/matrices/checks.ipp"
#include "shrinkpath/matrices/design.ipp"
#include "shrinkpath/matrices/gram_pattern.ipp"
#include "shrinkpath/matrices/kronecker_gram.ipp"
#include "shrinkpath/matrices/panel.ipp"
#include "shrinkpath/matrices/sparse_gram.ipp"
#include "shrinkpath/matrices/weighted_gram.ipp"
#include "shrinkpath/model/clogit.ipp"
#include "shrinkpath/model/clogit_fit.ipp"
#include "shrinkpath/model/cox.ipp"
#include "shrinkpath/model/glm_fit.ipp"
#include "shrinkpath/model/moments.ipp"
#include "shrinkpath/model/oem.ipp"
#include "shrinkpath/moments/cell_moments.ipp"
#include "shrinkpath/path/driver.ipp"
#include "shrinkpath/path/relaxation.ipp"
#include "shrinkpath/results/absorbed.ipp"
#include "shrinkpath/results/baseline.ipp"
#include "shrinkpath/results/coefficients.ipp"
#include "shrinkpath/results/estimates.ipp"
#include "shrinkpath/results/hazard_errors.ipp"
#include "shrinkpath/results/held_out.ipp"
#include "shrinkpath/results/limits.ipp"
#include "shrinkpath/results/means.ipp"
#include "shrinkpath/results/path.ipp"
#include "shrinkpath/results/predict.ipp"
#include "shrinkpath/results/residuals.ipp"
#include "shrinkpath/results/score.ipp"
#include "shrinkpath/results/standardised_risks.ipp"
#include "shrinkpath/risk_sets/hazards.ipp"
#include "shrinkpath/risk_sets/risk_gram.ipp"
#include "shrinkpath/risk_sets/risk_sets.ipp"
#include "shrinkpath/selection/effect.ipp"
#include "shrinkpath/selection/scan.ipp"
#include "shrinkpath/selection/stability.ipp"
#include "shrinkpath/solver/row_model.ipp"
#include "shrinkpath/solver/solver.ipp"
#include "shrinkpath/sources/absorbed_source.ipp"
#include "shrinkpath/sources/chunked.ipp"
#include "shrinkpath/sources/memory_source.ipp"
#include "shrinkpath/sources/ordered_rows.ipp"
#endif

#pragma pop_macro("max")
#pragma pop_macro("min")

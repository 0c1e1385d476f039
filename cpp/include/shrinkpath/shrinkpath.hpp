#pragma once

// The whole library. Everything outside shrinkpath::detail is public.

// <windows.h> defines min and max as macros, unless its user asks it not to.
#pragma push_macro("min")
#pragma push_macro("max")
#undef min
#undef max

#include "shrinkpath/model/clogit.hpp"
#include "shrinkpath/model/clogit_fit.hpp"
#include "shrinkpath/model/effect.hpp"
#include "shrinkpath/model/glm_fit.hpp"
#include "shrinkpath/model/oem.hpp"
#include "shrinkpath/model/stability.hpp"

#pragma pop_macro("max")
#pragma pop_macro("min")

#pragma once

// The whole library. Everything outside shrinkpath::detail is public.
#include "shrinkpath/model/clogit.hpp"
#include "shrinkpath/model/clogit_fit.hpp"
#include "shrinkpath/model/glm_fit.hpp"
#include "shrinkpath/model/oem.hpp"

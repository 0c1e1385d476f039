#pragma once

// The .ipp files hold the bodies that take long to compile. By default shrinkpath.hpp includes
// them, and they are inline. With SHRINKPATH_COMPILED they are compiled once, as a library.
#if defined(SHRINKPATH_COMPILED)
#define SHRINKPATH_BODY
#else
#define SHRINKPATH_BODY inline
#endif

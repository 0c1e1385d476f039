if(NOT TARGET shrinkpath::shrinkpath)
  include("${CMAKE_CURRENT_LIST_DIR}/shrinkpathSetup.cmake")
  get_filename_component(_shrinkpath_include "${CMAKE_CURRENT_LIST_DIR}/../../../include" ABSOLUTE)
  add_library(shrinkpath::shrinkpath INTERFACE IMPORTED)
  shrinkpath_set_up(shrinkpath::shrinkpath "${_shrinkpath_include}"
    "${_shrinkpath_include}/shrinkpath/extern/eigen")
  shrinkpath_add_compiled("${_shrinkpath_include}")
endif()

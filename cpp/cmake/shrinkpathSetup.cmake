# OpenMP runs the long passes. Two of its runtimes in one process crash on macOS, and on Windows
# Clang's refuses to start beside Intel's. These therefore run every loop on std::thread.
if(APPLE OR (WIN32 AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang"))
  set(_shrinkpath_threads std)
else()
  set(_shrinkpath_threads openmp)
endif()
set(SHRINKPATH_THREADS ${_shrinkpath_threads} CACHE STRING
  "openmp (one thread if the compiler lacks it), std or none")

# Gives an interface target the headers, Eigen and threads. An Eigen3::Eigen that the caller has
# already found is used instead of the vendored copy.
function(shrinkpath_set_up target include_dir eigen_dir)
  target_include_directories(${target} INTERFACE "${include_dir}")
  target_compile_features(${target} INTERFACE cxx_std_17)
  if(TARGET Eigen3::Eigen)
    target_link_libraries(${target} INTERFACE Eigen3::Eigen)
  else()
    target_include_directories(${target} SYSTEM INTERFACE "${eigen_dir}")
  endif()

  find_package(Threads REQUIRED)
  target_link_libraries(${target} INTERFACE Threads::Threads)
  if(SHRINKPATH_THREADS STREQUAL "openmp")
    find_package(OpenMP QUIET COMPONENTS CXX)
    if(OpenMP_CXX_FOUND)
      target_link_libraries(${target} INTERFACE OpenMP::OpenMP_CXX)
    endif()
  elseif(SHRINKPATH_THREADS STREQUAL "std")
    target_compile_definitions(${target} INTERFACE SHRINKPATH_STD_THREADS)
  elseif(NOT SHRINKPATH_THREADS STREQUAL "none")
    message(FATAL_ERROR "SHRINKPATH_THREADS must be openmp, std or none")
  endif()
endfunction()

# Adds shrinkpath::compiled, the library with its bodies compiled once. It is built with the caller's
# own compiler and flags, and only if something links it.
function(shrinkpath_add_compiled include_dir)
  add_library(shrinkpath_compiled STATIC EXCLUDE_FROM_ALL)
  add_library(shrinkpath::compiled ALIAS shrinkpath_compiled)
  # Each unit parses Eigen anew, so folders share one. The solver, which changes most, is alone.
  foreach(folders IN ITEMS solver "kernels;matrices;folds;absorbing;moments;risk_sets;families;loss"
                           "information;path;sources;fitting" "results;inference;selection;model;performance")
    set(text "")
    foreach(folder IN LISTS folders)
      file(GLOB bodies CONFIGURE_DEPENDS "${include_dir}/shrinkpath/${folder}/*.ipp")
      foreach(body IN LISTS bodies)
        string(APPEND text "#include \"${body}\"\n")
      endforeach()
    endforeach()
    list(JOIN folders "_" name)
    set(unit "${CMAKE_CURRENT_BINARY_DIR}/shrinkpath_units/${name}.cpp")
    file(CONFIGURE OUTPUT "${unit}" CONTENT "${text}" @ONLY)
    target_sources(shrinkpath_compiled PRIVATE "${unit}")
  endforeach()
  target_link_libraries(shrinkpath_compiled PUBLIC shrinkpath::shrinkpath)
  target_compile_definitions(shrinkpath_compiled PUBLIC SHRINKPATH_COMPILED)
  set_target_properties(shrinkpath_compiled PROPERTIES
    POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
  if(MSVC)
    target_compile_options(shrinkpath_compiled PRIVATE /bigobj)
  endif()
endfunction()

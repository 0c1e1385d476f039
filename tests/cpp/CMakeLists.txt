option(SHRINKPATH_SANITIZE "Run the tests under the address and undefined-behaviour sanitizers" OFF)

# Boost.Test is used through its headers alone.
find_path(BOOST_TEST_INCLUDE_DIR boost/test/included/unit_test.hpp REQUIRED)

add_library(shrinkpath_test_main OBJECT main.cpp)
shrinkpath_own_target(shrinkpath_test_main)
target_link_libraries(shrinkpath_test_main PUBLIC shrinkpath::compiled)
target_include_directories(shrinkpath_test_main SYSTEM PUBLIC "${BOOST_TEST_INCLUDE_DIR}")

add_executable(shrinkpath_tests test_parts.cpp test_models.cpp)
shrinkpath_own_target(shrinkpath_tests)
target_link_libraries(shrinkpath_tests PRIVATE shrinkpath_test_main)
target_compile_definitions(shrinkpath_tests PRIVATE
  SHRINKPATH_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data")

# The kernels again, on the intrinsics that Microsoft's compiler gets.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|aarch64|arm64" AND NOT MINGW)
  file(CONFIGURE OUTPUT intrinsics.cpp CONTENT "#include \"${CMAKE_CURRENT_SOURCE_DIR}/kernels.hpp\"\n")
  add_executable(shrinkpath_intrinsics_tests "${CMAKE_CURRENT_BINARY_DIR}/intrinsics.cpp")
  shrinkpath_own_target(shrinkpath_intrinsics_tests)
  target_link_libraries(shrinkpath_intrinsics_tests PRIVATE shrinkpath_test_main)
  target_compile_definitions(shrinkpath_intrinsics_tests PRIVATE SHRINKPATH_INTRINSICS)
  add_test(NAME intrinsics COMMAND shrinkpath_intrinsics_tests --report_level=short)
endif()

if(SHRINKPATH_SANITIZE)
  set(flags -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(shrinkpath_compiled PUBLIC ${flags} -g1)
  target_compile_definitions(shrinkpath_compiled PUBLIC _GLIBCXX_ASSERTIONS)
  target_link_options(shrinkpath_compiled PUBLIC ${flags})
endif()

foreach(isa baseline avx512)
  add_test(NAME up_to_${isa} COMMAND shrinkpath_tests --report_level=short)
  set_tests_properties(up_to_${isa} PROPERTIES ENVIRONMENT SHRINKPATH_ISA=${isa})
endforeach()

option(SHRINKPATH_SANITIZE "Run the tests under the address and undefined-behaviour sanitizers" OFF)

# Boost.Test is used through its headers alone.
find_path(BOOST_TEST_INCLUDE_DIR boost/test/included/unit_test.hpp REQUIRED)

add_executable(shrinkpath_tests main.cpp test_parts.cpp test_models.cpp)
shrinkpath_own_target(shrinkpath_tests)
target_link_libraries(shrinkpath_tests PRIVATE shrinkpath::compiled)
target_include_directories(shrinkpath_tests SYSTEM PRIVATE "${BOOST_TEST_INCLUDE_DIR}")
target_compile_definitions(shrinkpath_tests PRIVATE
  SHRINKPATH_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data")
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

#define BOOST_TEST_MODULE shrinkpath
#include <boost/test/included/unit_test.hpp>

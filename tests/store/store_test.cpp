#include "store/store.hpp"

#include <gtest/gtest.h>

#include "support/product.hpp"

namespace driftzip::test {
namespace {

TEST(Store, HubNamesCannotLeaveTheCache) {
  for (const char* const name :
       {"hf:a", "hf:a/..", "hf:a/../b/c", "hf:/a/b/c", "hf:a/b/c?d", "hf:a/b/", "hf:a/b@../c",
        "hf:a/b/c@", "hf:a/b@x%2F../c", "hf:a/b/c@d@e"}) {
    EXPECT_EQ(error_of([&] { check_model_name(name); }), ErrorCode::kMissingModel) << name;
  }
  EXPECT_NO_THROW(check_model_name("hf:a/b@v1"));
  EXPECT_NO_THROW(check_model_name("hf:a/b-1/folder/c.Q8_0.gguf"));
}

TEST(Store, KnowsWhatIsOnThisMachine) {
  EXPECT_TRUE(is_cached(tiny().model));
  EXPECT_FALSE(is_cached(tiny("absent").model));
  EXPECT_FALSE(is_cached("hf:driftzip-tests/absent"));
  EXPECT_FALSE(is_cached(TEST_TEXTS));
}

}  // namespace
}  // namespace driftzip::test

#include "engine/forward/kv_cache.hpp"

#include <gtest/gtest.h>

#include <set>

#include "engine/forward/weights.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

TEST(KvCache, ANewWindowReusesThePagesOfTheOldOne) {
  const auto model = ModelWeights::open(tiny("llama-grouped").model, 1);
  KvCache cache(model->architecture, 2);
  std::set<const float*> pages;
  std::vector<std::vector<char>> others;
  for (int window = 0; window < 6; ++window) {
    cache.truncate(window % 2, 0);
    // These would take the place of pages that had been freed.
    others.emplace_back(KvTile::bytes(model->architecture.head_size));
    for (std::size_t cell = 0; cell < 4 * KvTile::kCells; cell += KvTile::kCells) {
      cache.make_writable(window % 2, cell);
      pages.insert(cache.state(window % 2, cell));
    }
  }
  EXPECT_EQ(pages.size(), 8U);
}

}  // namespace
}  // namespace driftzip::test

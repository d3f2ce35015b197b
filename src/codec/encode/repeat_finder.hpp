// Tells whether bytes have occurred before, however far back, long before the context model could.
// It samples about one place in a thousand, chosen by content, so that a copy is sampled where its
// source was.
#pragma once

#include <cstdint>
#include <string_view>
#include <unordered_set>

namespace driftzip {

class RepeatFinder {
 public:
  /// Whether a fair part of the block was in those given before.
  bool add(std::string_view block);

 private:
  std::unordered_set<std::uint64_t> seen_;
};

}  // namespace driftzip

#include "coders/race/push_tree.hpp"

#include <algorithm>
#include <cassert>

#include "base/bits.hpp"

namespace driftzip::race {

void PushTree::keep_only(std::span<Node> live) {
  // Parents come first, so one pass backwards marks every ancestor, and one forwards moves them.
  constexpr Node kUnused = UINT32_MAX;
  constexpr Node kMarked = 0;
  std::vector<Node> renumbered(pushes_.size(), kUnused);
  for (const Node node : live) renumbered[node] = kMarked;
  for (std::size_t node = pushes_.size() - 1; node > kEmptyStack; --node) {
    if (renumbered[node] == kMarked) renumbered[pushes_[node].parent] = kMarked;
  }
  Node kept = kEmptyStack + 1;
  for (std::size_t node = kEmptyStack + 1; node < pushes_.size(); ++node) {
    if (renumbered[node] == kUnused) continue;
    const Push& push = pushes_[node];
    assert(push.parent < node);
    pushes_[kept] = {renumbered[push.parent], push.bits, push.count};
    renumbered[node] = kept++;
  }
  pushes_.resize(kept);
  for (Node& node : live) node = renumbered[node];
}

std::string PushTree::to_stream(Node node) const {
  BitWriter writer;
  int taken_off = 0;  // Bits that newer nodes took from the top of what remains to be written.
  for (; node != kEmptyStack; node = pushes_[node].parent) {
    const Push& push = pushes_[node];
    const int left = push.count - taken_off;
    if (left > 0) writer.put(push.bits >> (32 - push.count), left);
    taken_off = std::max(0, -left);
  }
  return without_trailing_zeros(writer.bytes());
}

}  // namespace driftzip::race

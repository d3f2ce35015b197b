#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace driftzip::race {

/// The bits of all the stacks in a beam. Stacks share all but their newest bits, so they are kept
/// as a tree: a node is one push onto its parent's stack.
class PushTree {
 public:
  using Node = std::uint32_t;
  static constexpr Node kEmptyStack = 0;

  /// The stack `parent` with the first `count` bits of `bits` on top. A negative count takes that
  /// many bits off, which must all be zeros.
  Node push(Node parent, std::uint32_t bits, int count) {
    if (count == 0) return parent;
    pushes_.push_back({parent, bits, count});
    return static_cast<Node>(pushes_.size() - 1);
  }

  [[nodiscard]] std::size_t size() const { return pushes_.size(); }

  /// Frees every node that none of `live` descends from, and renumbers `live` in place.
  void keep_only(std::span<Node> live);

  /// The stack's bits from the top down, as bytes.
  [[nodiscard]] std::string to_stream(Node node) const;

 private:
  struct Push {
    Node parent = kEmptyStack;
    std::uint32_t bits = 0;
    int count = 0;
  };

  /// Invariant: a parent comes before its children.
  std::vector<Push> pushes_ = {Push{}};
};

}  // namespace driftzip::race

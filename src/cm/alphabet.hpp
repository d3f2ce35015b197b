// The order of the byte values, and the binary tree of questions that tells them apart. Bytes that
// play the same part are neighbours, so the first questions are "a digit?" and "a letter?".
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace driftzip::cm {

/// A byte's place in the order.
using Rank = std::uint8_t;

/// The ranks below these are the digits, and the digits and ASCII letters.
inline constexpr int kDigitsEnd = 10;
inline constexpr int kLettersEnd = 62;

/// 0 for a digit, 1 for a letter, and 2 for the rest.
constexpr unsigned kind_of(int rank) { return rank < kDigitsEnd ? 0 : rank < kLettersEnd ? 1 : 2; }

class Alphabet {
 public:
  /// The most questions that the tree takes for a byte.
  static constexpr int kMaxDepth = 13;

  /// Asks whether the rank is below `split`.
  struct Node {
    std::uint8_t split = 0;
    std::array<std::uint8_t, 2> next{};  ///< After a no and after a yes; 0 where one rank is left.
  };

  constexpr Alphabet() {
    std::array<bool, 256> placed{};
    int size = 0;
    const auto place = [&](int byte) {
      placed[byte] = true;
      ranks_[byte] = static_cast<Rank>(size);
      bytes_[size++] = static_cast<std::uint8_t>(byte);
    };
    Cuts cuts{};
    for (const Group& group : kGroups) {
      cuts[size] = group.cut;
      for (const char byte : group.bytes) place(byte);
    }
    cuts[size] = 8;  // Before the other control characters.
    cuts[128] = 3;   // Before the bytes that are not ASCII.
    for (int byte = 0; byte < 256; ++byte) {
      if (!placed[byte]) place(byte);
    }
    int nodes = 0;
    build(cuts, 0, 256, nodes);
  }

  [[nodiscard]] constexpr Rank rank(std::uint8_t byte) const { return ranks_[byte]; }
  [[nodiscard]] constexpr std::uint8_t byte(int rank) const { return bytes_[rank]; }
  /// Nodes are numbered in preorder, with the root as 0.
  [[nodiscard]] constexpr const Node& node(unsigned index) const { return nodes_[index]; }

 private:
  /// The tree splits before the group with the lowest `cut` first, and halves a single group.
  struct Group {
    int cut;
    std::string_view bytes;
  };
  using Cuts = std::array<int, 256>;

  static constexpr std::array<Group, 24> kGroups = {{
      {0, "01"},   {6, "234"},      {5, "56789"},     {1, "ea"},         {6, "iouy"},
      {4, "tsnr"}, {6, "ldhm"},     {5, "cpfb"},      {6, "gwvk"},       {7, "xjqz"},
      {3, "EA"},   {6, "IOUY"},     {4, "TSNR"},      {6, "LDHM"},       {5, "CPFB"},
      {6, "GWVK"}, {7, "XJQZ"},     {2, " "},         {6, "\n\r\t"},     {5, ",\""},
      {4, ".-_/"}, {5, ":;=)]}>'"}, {6, "([{<\\*+#"}, {7, "!$%&?@^`|~"},
  }};

  constexpr std::uint8_t build(const Cuts& cuts, int begin, int end, int& nodes) {
    if (end - begin == 1) return 0;
    int split = (begin + end) / 2;
    for (int rank = begin + 1, lowest = 9; rank < end; ++rank) {
      if (cuts[rank] == 0 || cuts[rank] >= lowest) continue;
      lowest = cuts[rank];
      split = rank;
    }
    const auto index = static_cast<std::uint8_t>(nodes++);
    const std::uint8_t below = build(cuts, begin, split, nodes);
    nodes_[index] = {static_cast<std::uint8_t>(split), {build(cuts, split, end, nodes), below}};
    return index;
  }

  std::array<Rank, 256> ranks_{};
  std::array<std::uint8_t, 256> bytes_{};
  std::array<Node, 255> nodes_{};
};

inline constexpr Alphabet kAlphabet;

}  // namespace driftzip::cm

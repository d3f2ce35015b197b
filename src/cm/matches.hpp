// Match models: places in the history that the text is expected to go on repeating.
#pragma once

#include <array>
#include <cstdint>

#include "cm/features.hpp"
#include "cm/history.hpp"
#include "cm/parser.hpp"

namespace driftzip::cm {

/// One match, which outlives a mismatch.
struct Match {
  static constexpr std::uint32_t kMaxCompared = 400;

  std::uint32_t position = 0;  ///< Of the expected byte; 0 for no match.
  std::uint32_t length = 0;    ///< Since the last mismatch.
  std::uint16_t misses = 0;    ///< A bit for each of the last bytes.

  /// Steps past `byte`, taking a mismatch for one replaced byte.
  void follow(const History& history, std::uint8_t byte);
  /// The same, taking a mismatch for a replaced word or number of any length.
  void follow_by_words(const History& history, std::uint8_t byte);
  /// Moves to `candidate` if at least `least` bytes agree there, and more than here.
  void consider(const History& history, std::uint32_t candidate, std::uint32_t least);
};

class Matches {
 public:
  /// From this length on, a match is copied and its bytes are not modelled.
  static constexpr std::uint32_t kCopyLength = 1024;
  static constexpr std::size_t kMaxIndex = 1 << 20;

  [[nodiscard]] bool copying() const { return long_.length >= kCopyLength; }
  [[nodiscard]] std::uint32_t copy_source() const { return long_.position; }
  void count_copied_byte() { ++long_.position; }

  /// Call after a modelled byte has entered the history and the parser.
  void update(History& history, const Parser& parser, Features& features);
  /// Call after bytes that were not modelled. Only the long match can survive those.
  void resume(const History& history, Features& features);
  void drop_long_match() { long_ = {}; }

 private:
  void describe(const History& history, Features& features) const;

  Match long_;      ///< The longest.
  Match short_;     ///< The latest of a few bytes.
  Match template_;  ///< The latest with the same skeleton.
  Match field_;     ///< The same field, last time.
  Match line_;      ///< The line above.
  WordTable index_;
  std::size_t updates_ = 0;
};

}  // namespace driftzip::cm

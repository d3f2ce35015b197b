// What a payload holds besides the answers: where spans begin and end, and how long copies are.
// This model starts afresh in each block, so the choice of spans leaves no trace in the next.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <vector>

#include "cm/analysis.hpp"

namespace driftzip::cm {

/// Each `code_` function writes its last argument with a BinaryEncoder, or reads it with a
/// BinaryDecoder, and returns it. A *piece* is one line of the spans' text.
class PayloadModel {
 public:
  explicit PayloadModel(bool routed) : routed_(routed), terms_(routed ? 1 << 16 : 1 << 10) {}

  /// How many of the `most` bytes that are left in the block are copied.
  template <class Coder>
  std::size_t code_copy(Coder& coder, std::size_t most, std::size_t length) {
    since_ = kLongAgo;
    if (code(coder, predict(kCopyToEnd, 0, {0}), length == most)) return most;
    // The width of length + 1, and then its bits below the first.
    const std::uint64_t number = length + 1;
    std::uint64_t node = 1;
    for (int bit = 4; bit >= 0; --bit) {
      const bool one = ((std::bit_width(number) - 1) >> bit & 1) != 0;
      node = 2 * node + (code(coder, predict(kCopyWidth, 0, {node}), one) ? 1 : 0);
    }
    std::uint64_t known = 1;
    for (int bit = static_cast<int>(node) - 33; bit >= 0; --bit) {
      const bool one = (number >> bit & 1) != 0;
      known = 2 * known + (code(coder, predict(kCopyBit, 0, {64 * known + node}), one) ? 1 : 0);
    }
    return static_cast<std::size_t>(known - 1);
  }

  /// Whether a piece begins where a copy has stopped.
  template <class Coder>
  bool code_start_after_copy(Coder& coder, bool starts) {
    return code(coder, predict(kStartAfterCopy, 0, {0}), starts);
  }

  /// Whether a piece begins at a byte with this cue.
  template <class Coder>
  bool code_start(Coder& coder, const Cue& cue, bool starts) {
    return code(coder, predict_start(cue), starts);
  }

  /// Whether the line end after a piece is in the block too. `cue` is null within a copy.
  template <class Coder>
  bool code_line_end(Coder& coder, const Cue* cue, bool real) {
    return code(coder, predict_line_end(cue), real);
  }

  void end_piece(bool with_line_end) { since_ = with_line_end ? 0 : 1; }

  /// One answer. Text that was not routed is more predictable than the context model takes it to
  /// be, and the byte after a piece is seldom a letter, so a routed block corrects the logit.
  template <class Coder>
  bool code_answer(Coder& coder, const Cue& cue, const Question& question, bool yes) {
    if (!routed_) return coder.code(question.logit, yes);
    return code(coder, predict_answer(cue, question), yes);
  }

  void end_byte() { since_ = std::clamp(since_ + 1, 2U, kLongAgo); }

 private:
  static constexpr unsigned kLongAgo = 64;

  /// What is coded. Each has contexts of its own.
  enum Kind : std::uint8_t {
    kCopyToEnd,
    kCopyWidth,
    kCopyBit,
    kStartAfterCopy,
    kStart,
    kLineEndInCopy,
    kLineEnd,
    kAnswerAfterPiece,
    kAnswer,
  };

  /// One context's share of a logit, and how much evidence it rests on. Both are in 2^-16.
  struct Term {
    std::int32_t logit = 0;
    std::int32_t evidence = 0;
  };

  template <class Coder>
  bool code(Coder& coder, int logit, bool yes) {
    yes = coder.code(logit, yes);
    learn(logit, yes);
    return yes;
  }

  int predict(Kind kind, int prior, std::initializer_list<std::uint64_t> contexts);
  void learn(int logit, bool yes);
  int predict_start(const Cue& cue);
  int predict_line_end(const Cue* cue);
  int predict_answer(const Cue& cue, const Question& question);

  bool routed_;
  std::vector<Term> terms_;
  std::array<Term*, 12> chosen_{};
  std::size_t count_ = 0;
  Kind kind_ = kCopyToEnd;
  /// 0 just after a piece with its line end, 1 just after any other, and then counting up.
  unsigned since_ = kLongAgo;
};

}  // namespace driftzip::cm

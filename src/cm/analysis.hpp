// What the encoder keeps of the context model's pass over a block.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "cm/alphabet.hpp"

namespace driftzip::cm {

/// Bytes of a block that the language model codes.
struct Span {
  std::size_t begin = 0;
  std::size_t end = 0;

  bool operator==(const Span&) const = default;
};

enum Stage : std::uint8_t { kSure, kGuess, kTree, kTreeAfterMiss };

/// Asks whether the byte's rank is from `first` to `last`.
struct Question {
  std::int16_t logit = 0;  ///< Of a yes.
  Stage stage = kSure;
  Rank first = 0;
  Rank last = 0;
  std::uint8_t name = 0;  ///< The byte that is guessed, or the node of the tree.

  [[nodiscard]] bool answer_for(std::uint8_t byte) const {
    return kAlphabet.rank(byte) >= first && kAlphabet.rank(byte) <= last;
  }
  bool operator==(const Question&) const = default;
};

/// What the model knew before a byte, as far as it tells where spans begin and end.
struct Cue {
  std::uint16_t field = 0;     ///< A hash of which field this is.
  std::uint16_t skeleton = 0;  ///< A hash of the last bytes, with numbers collapsed.
  std::uint16_t classes = 0;   ///< Of the last three bytes.
  std::uint8_t last = 0;       ///< The last byte.
  std::uint8_t depth = 0;      ///< Bytes since the field began, up to 3.
  std::uint8_t misses = 0;     ///< Which of the last four bytes were not the favourite.
  std::uint8_t match = 0;      ///< How far the longest match is trusted.
  std::uint8_t favourite = 0;  ///< The likeliest byte.
  std::uint8_t level = 0;      ///< Its logit in whole nats, plus 11; 0 if there is none.

  bool operator==(const Cue&) const = default;
};

struct ByteRecord {
  std::uint32_t cost = 0;      ///< In units of 1 / kBit of a bit. 0 for a copied byte.
  std::uint8_t questions = 0;  ///< How many settled the byte. 0 if it was copied.
  bool copying = false;        ///< A copy was under way, whether or not this byte ended it.
  Cue cue;

  bool operator==(const ByteRecord&) const = default;
};

struct Analysis {
  std::string block;
  std::vector<ByteRecord> bytes;
  std::vector<Question> questions;  ///< Of all bytes, in order.
  std::uint64_t cost = 0;           ///< The sum over the bytes.

  bool operator==(const Analysis&) const = default;
};

}  // namespace driftzip::cm

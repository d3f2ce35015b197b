// Estimates what the language model would make of a word, from its look and from what it costs the
// context model. docs/context-model.md tells how the figures were found.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace driftzip::cm {

/// Between figures, the language model does best on the new words alone. In sentences it does
/// better on the familiar ones too, and loses more at each cut.
enum class Texture { kFigures, kSentences };

struct WordEstimate {
  std::int64_t cost = 0;    ///< In units of 1 / kBit of a bit.
  std::int64_t tokens = 0;  ///< In hundredths.
};

/// The length of the word at the start of `text`, which is not empty: a run of letters and digits,
/// a run of spaces, a backslash and the letter after it, or any other byte.
[[nodiscard]] std::size_t word_length(std::string_view text);

/// `cost` is the context model's, in units of 1 / kBit of a bit.
[[nodiscard]] WordEstimate estimate_word(std::string_view word, std::int64_t cost, Texture texture);

}  // namespace driftzip::cm

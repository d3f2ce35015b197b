// Chooses which spans of a block go to the language model. Only the encoder does this, so nothing
// here is part of the format.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "cm/analysis.hpp"
#include "cm/word_costs.hpp"

namespace driftzip::cm {

/// What the language model's time is worth, in thousandths of a bit for each byte that it is given.
/// Bytes that make more tokens, such as digits, are charged more, and plain words less.
using Price = std::uint32_t;

/// Spans hold only whole UTF-8 characters, and no NUL.
struct Routing {
  std::vector<Span> spans;
  std::size_t routed_bytes = 0;
  /// An estimate of how much smaller the block gets than with the context model alone.
  std::int64_t gained_bits = 0;
};

/// For text that is mostly predictable: routes the new words that are worth their price.
[[nodiscard]] Routing choose_spans(const Analysis& analysis, Price price, Texture texture);

/// For text that is mostly new: routes all but the long repeats, cut at line ends where it can.
[[nodiscard]] Routing choose_new_stretches(const Analysis& analysis);

}  // namespace driftzip::cm

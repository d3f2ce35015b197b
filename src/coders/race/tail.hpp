// Streams whose bits after the last token are not free: a message keeps its check there.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "coders/coder.hpp"

namespace driftzip::race {

struct Tail {
  std::uint32_t bits = 0;  ///< From the most significant down. The rest are zeros.
  int length = 0;          ///< Up to 32.
};

/// The shortest streams, up to `most`, that decode to the tokens and then go on with the tail.
/// `rows` has one for each token.
std::vector<std::string> streams_with_tail(const CoderSpec& spec, std::span<const Token> tokens,
                                           std::span<const float> rows, int beam, Tail tail,
                                           std::size_t most);

}  // namespace driftzip::race

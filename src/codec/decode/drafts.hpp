// Guesses at a lane's next tokens, so that one step of the model can check several.
//
// A draft runs the lane's own race on a cheap row, made from the clues alone. It is right whenever
// its winner is the model's too. A wrong one costs only time, so none of this is in the format.
#pragma once

#include <span>
#include <vector>

#include "codec/decode/lane_reader.hpp"

namespace driftzip {

/// Up to `most` guesses, for a block of one lane under the race coder. Overwrites `scratch`, which
/// has the size of a row.
std::vector<Token> draft_tokens(LaneReader& reader, Cursor cursor, std::size_t most,
                                std::span<float> scratch);

}  // namespace driftzip

// The race coder. Tokens race, each at the speed of its probability, over a distance set by the
// stream. The encoder searches for a short stream on which every true token wins by the margin.
#pragma once

#include "coders/coder.hpp"

namespace driftzip {

std::unique_ptr<Encoder> make_race_encoder(const CoderSpec& spec, std::span<const Token> tokens,
                                           int beam);

std::unique_ptr<Decoder> make_race_decoder(const CoderSpec& spec, std::size_t vocabulary,
                                           std::string_view stream);

}  // namespace driftzip

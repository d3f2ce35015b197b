// The two coders that range-code a token's longform bit by bit. The arithmetic coder uses each
// bit's probability as it is. PMATIC (Adler and Tang, arXiv 2601.10678) first snaps it to a grid,
// and sends a helper bit that tells the decoder which way to snap.
#pragma once

#include "coders/coder.hpp"

namespace driftzip {

std::unique_ptr<Encoder> make_bitwise_encoder(const CoderSpec& spec, std::size_t vocabulary,
                                              std::span<const Token> tokens);

std::unique_ptr<Decoder> make_bitwise_decoder(const CoderSpec& spec, std::size_t vocabulary,
                                              std::string_view stream);

}  // namespace driftzip

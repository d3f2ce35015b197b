// The race coder. Tokens race, each at the speed of its probability, over a distance set by the
// stream. The encoder searches for a short stream on which every true token wins by the margin.
// docs/race.md teaches it, and docs/format.md specifies it.
//
//   rules        what both sides compute: longforms, times, and the bits that a winner pops
//   gate         version 2's correction to those pops
//   decoder      runs one race and reports its first few finishers
//   encoder      feeds the tokens, last to first, to a beam search
//   beam_search  keeps the shortest stacks that decode to the tokens so far
//   candidates   tests many stacks at once for a win by the margin
//   rivals       sorts a row for that test
//   push_tree    remembers the bits of the beam's stacks
//   tail         streams that end in given bits, for messages
#pragma once

#include "coders/coder.hpp"

namespace driftzip {

std::unique_ptr<Encoder> make_race_encoder(const CoderSpec& spec, std::span<const Token> tokens,
                                           int beam);

std::unique_ptr<Decoder> make_race_decoder(const CoderSpec& spec, std::size_t vocabulary,
                                           std::string_view stream);

}  // namespace driftzip

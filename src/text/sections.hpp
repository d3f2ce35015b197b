// The parts of a mailbox and the members of a tar file can each have an encoding of their own.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "text/charset_guess.hpp"

namespace driftzip {

struct Section {
  std::size_t end;  ///< It starts where the one before ends.
  Guess guess;
};

/// Cuts the text at `starts` and at the headers of mails, guesses each piece's encoding, and joins
/// the pieces that agree. Empty if there is nowhere to cut. The guess is no part of the format.
std::vector<Section> guess_sections(std::string_view text, std::vector<std::size_t> starts);

/// Converts to UTF-8. Needs at least two sections.
std::string from_sections(std::string_view bytes, std::span<const Section> sections,
                          SideWriter& side);
std::string restore_sections(std::string_view text, SideReader& side);

}  // namespace driftzip

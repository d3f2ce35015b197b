// A tar file becomes its members' contents. Headers are coded by how they differ from earlier ones,
// and checksums and padding follow from them.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "coders/side_stream.hpp"

namespace driftzip {

/// Takes any part of a tar file. Names and metadata go to `literals`, and `starts` gets the places
/// in the result where a member's contents start.
std::string from_tar(std::string_view bytes, SideWriter& side, std::string& literals,
                     std::vector<std::size_t>& starts);
/// Takes what it needs from the front of `literals`.
std::string restore_tar(std::string text, SideReader& side, std::string_view& literals);

}  // namespace driftzip

#pragma once

#include <string_view>

namespace driftzip {

/// Stands for a byte that is no character.
inline constexpr char32_t kBrokenByte = 0x110000;

/// About how many bits the text takes under simple models of some forty languages. Prose takes 4
/// for each letter and 10 for each ideograph; the same bytes in a wrong encoding take far more.
int text_cost(std::u32string_view text);

}  // namespace driftzip

#pragma once

#include <bitset>
#include <string>
#include <string_view>

#include "coders/side_stream.hpp"

namespace driftzip {

/// A block's bytes, taken apart.
struct ModelText {
  std::string text;      ///< What the model reads.
  std::string literals;  ///< Binary stretches, for zstd.
  SideWriter side;       ///< How to put them together again.

  /// Takes out the bytes that a vocabulary cannot spell. Call it exactly once, last.
  void drop_bytes(const std::bitset<256>& unwanted);
};

/// Takes at most one block. Without `normalise`, only binary data and long runs are taken out.
ModelText to_model_text(std::string_view bytes, bool normalise);

/// The inverse of `to_model_text` and `drop_bytes`. Throws kDamaged if the parts do not fit.
std::string from_model_text(std::string text, SideReader side, std::string_view literals);

}  // namespace driftzip

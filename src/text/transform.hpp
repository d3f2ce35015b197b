#pragma once

#include <bitset>
#include <string>
#include <string_view>
#include <vector>

#include "coders/side_stream.hpp"

namespace driftzip {

/// Each version of the format has its own transforms. docs/transforms.md specifies them.
enum class Transforms { kVersion1, kVersion2 };

/// A block's bytes, taken apart.
struct ModelText {
  std::string text;      ///< What the model reads.
  std::string literals;  ///< Binary stretches, for zstd.
  SideWriter side;       ///< How to put them together again.

  /// Takes out the bytes that a vocabulary cannot spell. Call it exactly once, last.
  void drop_bytes(const std::bitset<256>& unwanted);
};

/// Takes at most one block. Without `normalise`, only binary data and long runs are taken out.
ModelText to_model_text(std::string_view bytes, bool normalise,
                        Transforms version = Transforms::kVersion1);

/// Version 2's ways to take the block apart, best first. The first is `to_model_text`'s. There are
/// more, up to four in all, only if the guess of the encoding is unsure.
std::vector<ModelText> model_text_candidates(std::string_view bytes, bool normalise);

/// The text with its lines broken as they were, for showing. Call it before `drop_bytes`.
std::string with_line_breaks(const ModelText& parts, Transforms version);

/// The inverse of `to_model_text` and `drop_bytes`. Throws kDamaged if the parts do not fit, and
/// kTooNew if they need a transform of a later release.
std::string from_model_text(std::string text, SideReader side, std::string_view literals,
                            Transforms version = Transforms::kVersion1);

}  // namespace driftzip

#pragma once

#include <bitset>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "coders/side_stream.hpp"

namespace driftzip {

/// Each version of the format has its own transforms. docs/transforms.md specifies them.
enum class Transforms { kVersion1, kVersion2, kVersion3 };

/// A block's bytes, taken apart.
struct ModelText {
  std::string text;      ///< What the model reads.
  std::string literals;  ///< What is not text, and is coded without the model.
  SideWriter side;       ///< How to put them together again.

  /// Runs `step(text, side)`. Steps are undone last to first, so its side information goes in
  /// front.
  template <class Step>
  void apply(const Step& step) {
    SideWriter own;
    text = step(text, own);
    own.append(side);
    side = std::move(own);
  }

  /// Takes out the bytes that a vocabulary cannot spell. Call it exactly once, last.
  void drop_bytes(const std::bitset<256>& unwanted);
};

/// Takes at most one block. Without `normalise`, only binary data and long runs are taken out.
ModelText to_model_text(std::string_view bytes, bool normalise, Transforms version);

/// The ways to take the block apart, best first. The first is `to_model_text`'s. From version 2 on
/// there are more, up to four in all, only if the guess of the encoding is unsure.
std::vector<ModelText> model_text_candidates(std::string_view bytes, bool normalise,
                                             Transforms version);

/// The text with its lines broken as they were, for showing. Call it before `drop_bytes`.
std::string with_line_breaks(const ModelText& parts, Transforms version);

/// The inverse of `to_model_text` and `drop_bytes`. Throws kDamaged if the parts do not fit, and
/// kTooNew if they need a transform of a later release.
std::string from_model_text(std::string text, SideReader side, std::string_view literals,
                            Transforms version);

}  // namespace driftzip

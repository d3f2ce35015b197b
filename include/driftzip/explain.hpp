// Which model codes each part of an input, and what each token costs.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "driftzip/driftzip.hpp"

namespace driftzip {
inline namespace abi3 {  // See version.h.

/// One token of the language model, or the few that make up one character, or one word of the
/// context model.
struct CostedText {
  std::string text;
  float bits = 0;  ///< Its ideal cost, before the margin and the frame.
};

enum class CodedBy { kLanguageModel, kContextModel, kZstd, kStored };

/// Bytes of the input that are all coded in one way.
struct ExplainedSpan {
  CodedBy coded_by = CodedBy::kLanguageModel;
  std::uint64_t start = 0;
  std::uint64_t bytes = 0;
  /// Where the language model read a whole block, these are the text as it read it: in UTF-8 with
  /// LF line ends, and without binary data and long runs. That holds even if zstd then won. A block
  /// that no model read has one piece with no text. Otherwise they make up the span's bytes.
  std::vector<CostedText> pieces;
};

/// Compresses the bytes, and gives the spans in order in place of an archive. With Options::message
/// there is one, whose last piece has no text and stands for the message's end. Throws
/// kInvalidOption with the model "none".
[[nodiscard]] std::vector<ExplainedSpan> explain(Context& context, std::string_view bytes);

}  // namespace abi3
}  // namespace driftzip

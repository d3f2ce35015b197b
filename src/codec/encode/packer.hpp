#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/checksum.hpp"
#include "codec/encode/block_encoder.hpp"
#include "format/base64.hpp"
#include "format/zstd_codec.hpp"

namespace driftzip {

/// Writes one frame. Each block goes `begin`, then the model if it asks for that, then `end`; the
/// pause lets the blocks of several files share the engine.
class Packer {
 public:
  using Notice = std::function<void(std::string_view)>;

  /// `notice` hears of each block that the model did not code, and why.
  /// Throws kMissingModel if the model's name leads nowhere.
  Packer(Runtime& runtime, Notice notice);

  /// Takes up to kMaxBlockBytes. Returns the work for the model, or null if there is none.
  BlockEncoder* begin(std::string_view bytes, bool last);

  /// The block, coded whichever way came out smallest.
  [[nodiscard]] std::string end();

 private:
  [[nodiscard]] std::string serialise(const Block& block) const;
  void report_no_model(std::string_view reason) const;

  Runtime& runtime_;
  Notice notice_;
  bool has_model_;
  std::uint64_t offset_ = 0;  ///< Of the current block, in the original bytes.
  bool first_ = true;
  bool settings_written_ = false;
  Checksum64 checksum_;
  RecentBytes recent_;
  std::unique_ptr<Memory> memory_;
  Base64Encoder base64_;

  Block plain_;
  std::unique_ptr<BlockEncoder> encoder_;
};

}  // namespace driftzip

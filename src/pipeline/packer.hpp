#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "format/base64.hpp"
#include "format/checksum.hpp"
#include "pipeline/block_encoder.hpp"
#include "pipeline/zstd_codec.hpp"

namespace driftzip {

/// Writes one frame. Each block goes `begin`, then the model if it asks for that, then `end`; the
/// pause lets the blocks of several files share the engine.
class Packer {
 public:
  /// Throws kMissingModel if the model's name leads nowhere.
  explicit Packer(Runtime& runtime);

  /// Takes up to kMaxBlockBytes. Returns the work for the model, or null if there is none.
  BlockEncoder* begin(std::string_view bytes, bool last);

  /// The block, coded whichever way came out smallest.
  [[nodiscard]] std::string end();

 private:
  [[nodiscard]] std::string serialise(const Block& block) const;

  Runtime& runtime_;
  bool has_model_;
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

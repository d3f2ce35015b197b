#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/failure.hpp"
#include "codec/encode/block_encoder.hpp"
#include "format/base64.hpp"
#include "format/block_writer.hpp"
#include "format/zstd_codec.hpp"

namespace driftzip {

/// One input on its way to an archive. `encode` takes it through the steps of each block.
class Packer {
 public:
  using Notice = std::function<void(std::string_view)>;

  /// `notice` hears of each block that the model did not code, and why. `place` is as for
  /// BlockWriter.
  Packer(Runtime& runtime, Stream::Sink sink, Notice notice, Place place = {});

  /// Borrows the bytes until `next_block` returns false.
  void feed(std::string_view bytes) { fed_ = bytes; }
  /// Makes the bytes fed so far a block, however few they are.
  void flush();
  /// Says that no more bytes will come.
  void close() { closed_ = true; }
  /// Ends the frame at once, also after a step has thrown. What is not yet written goes to zstd.
  void close_without_model();

  /// Cuts the next block off the input, and tries zstd on it. False if it must wait for more.
  bool next_block();
  /// The block's work for the model, or null if it is not worth the model's time.
  BlockEncoder* tokenize_block();
  /// Writes the block, coded whichever way came out smallest.
  void write_block();

  Failure failure;

 private:
  [[nodiscard]] std::optional<Block> smaller_model_block() const;
  [[nodiscard]] std::size_t size_for_settings(const ModelText& text) const;
  void report_no_model(std::string_view reason) const;

  Runtime& runtime_;
  Stream::Sink sink_;
  Notice notice_;
  bool has_model_ = false;
  std::string_view fed_;
  std::string pending_;
  bool flushing_ = false;
  bool closed_ = false;

  BlockWriter writer_;
  RecentBytes recent_;
  std::unique_ptr<TokenHistory> history_;  ///< Of the current group, once it has had a model block.
  Settings settings_;                      ///< Likewise.
  Base64Encoder base64_;

  bool unwritten_ = false;  ///< The current block has been cut off, and has yet to be written.
  std::string bytes_;       ///< Of the current block.
  Block plain_;             ///< The same without the model.
  KnownZstdSize zstd_size_;
  std::unique_ptr<BlockEncoder> encoder_;
};

}  // namespace driftzip

#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "base/failure.hpp"
#include "codec/encode/group_encoder.hpp"
#include "format/base64.hpp"
#include "format/block_writer.hpp"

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
  /// As GroupEncoder::try_models.
  BlockEncoder* try_models() { return group_->try_models(); }
  /// Writes the block, coded whichever way came out smallest.
  void write_block();

  /// Has `watcher` see each block as it is written, and how it was coded. Call it before `feed`.
  using Watcher = std::function<void(const Block&, const GroupEncoder::Trial&)>;
  void watch(Watcher watcher) { watcher_ = std::move(watcher); }

  /// What it holds for the later blocks of its group.
  [[nodiscard]] std::uint64_t memory_in_use() const { return group_ ? group_->memory_in_use() : 0; }

  Failure failure;

 private:
  void write(const Block& block);
  void report_no_model(const Block& block, std::string_view reason) const;

  Runtime& runtime_;
  Stream::Sink sink_;
  Notice notice_;
  Watcher watcher_;
  std::string_view fed_;
  std::string pending_;
  bool flushing_ = false;
  bool closed_ = false;

  BlockWriter writer_;
  Base64Encoder base64_;
  std::unique_ptr<GroupEncoder> group_;  ///< Null between groups.
  std::uint64_t left_in_group_ = 0;      ///< It may end sooner.
  bool unwritten_ = false;  ///< The current block has been cut off, and has yet to be written.
};

}  // namespace driftzip

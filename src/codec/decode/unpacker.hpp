#pragma once

#include <memory>
#include <optional>

#include "base/checksum.hpp"
#include "base/failure.hpp"
#include "codec/decode/block_decoder.hpp"
#include "codec/decode/block_picker.hpp"
#include "codec/decode/memory_limit.hpp"
#include "codec/group_context.hpp"
#include "format/archive_reader.hpp"
#include "format/routed_block.hpp"
#include "format/zstd_codec.hpp"

namespace driftzip {

/// One archive on its way back to bytes. `decode` takes it through the steps of each block.
class Unpacker {
 public:
  /// No byte reaches `sink` before its block's checksum holds.
  Unpacker(Runtime& runtime, Stream::Sink sink, Range range);

  [[nodiscard]] ArchiveReader& input() { return input_; }

  /// Gives the next blocks' bytes, decoded elsewhere. They are checked like any others.
  void supply(std::optional<std::string> bytes) { supplied_ = std::move(bytes); }

  /// Reads the next block. False if it must wait for more input, or there is none.
  bool next_block();
  [[nodiscard]] bool needs_model() const { return block_.uses_model() && !supplied_; }

  [[nodiscard]] std::string decode_plain_block();
  /// The decoder must be run to its end between these two.
  BlockDecoder& open_model_block();
  [[nodiscard]] std::string close_model_block();
  /// In place of closing: whether the block was lost, and has another way to run. If so it is the
  /// next block again: in an exact setup from then on, or with the sums of another CPU.
  bool schedule_retry();

  /// Checks the block's bytes against its frame and the output limit, and gives them to the sink.
  void release(const std::string& bytes);

  /// Runs a step of the current block. Under Options::recover, a block that does not decode costs
  /// only its group.
  void skip_group_on_error(const std::function<void()>& step);

  /// As Stream::satisfied.
  [[nodiscard]] bool satisfied() const { return picker_.satisfied(); }
  /// As Stream::sound_bytes.
  [[nodiscard]] std::uint64_t sound_bytes() const { return sound_; }
  /// What it holds for the later blocks of its group.
  [[nodiscard]] std::uint64_t memory_in_use() const { return context_.memory_in_use(); }

  Failure failure;

 private:
  std::optional<BlockPicker::Picked> pick_block();
  void take_agreed_settings();
  [[nodiscard]] ContextMemory context_memory() const;
  [[nodiscard]] std::string decode_with_context(std::string_view payload,
                                                std::string_view span_text);
  [[nodiscard]] bool can_fall_back(const LoadedModel& model) const;
  [[nodiscard]] bool can_try_other_sums() const;
  void check_room(std::uint64_t bytes) const;

  Runtime& runtime_;
  Stream::Sink sink_;
  ArchiveReader input_;
  BlockPicker picker_;
  std::uint64_t released_ = 0;
  std::uint64_t attempted_ = 0;  ///< The bytes of model blocks that did not decode.
  std::uint64_t sound_ = 0;

  ModelLoader::Way way_ = ModelLoader::Way::kAsAsked;
  bool again_ = false;
  bool narrow_sums_ = false;       ///< The writer of version 1 seems to have had no AVX-512.
  bool tried_other_sums_ = false;  ///< On the current block.
  Checksum64 checksum_;            ///< Of the current frame.

  // Of the current group.
  RecentBytes recent_;
  std::unique_ptr<TokenHistory> history_;
  GroupContext context_;

  Block block_;
  std::uint64_t offset_ = 0;  ///< Of its bytes in the original.
  RoutedParts routed_;        ///< If it is routed.
  bool context_has_block_ = false;
  std::optional<std::string> supplied_;
  std::unique_ptr<BlockDecoder> decoder_;
};

}  // namespace driftzip

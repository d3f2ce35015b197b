// Codes the blocks of one group, each in whichever way comes out smallest: stored, by zstd, by the
// context model, by the language model, or routed between those two.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "codec/encode/block_encoder.hpp"
#include "codec/encode/repeat_finder.hpp"
#include "codec/encode/router.hpp"
#include "codec/group_context.hpp"

namespace driftzip {

/// A block goes through `begin`, `try_models`, `finish` and then, unless it is the last, `begin`.
class GroupEncoder {
 public:
  /// The bytes that a block would take in the archive.
  using SizeOf = std::function<std::size_t(const Block&)>;

  /// How the current block was coded, for those who want more than its bytes.
  struct Trial {
    std::string bytes;
    std::optional<cm::Analysis> analysis;  ///< If the context model has run.
    std::optional<Narrowing> narrowing;    ///< Of the bytes that it analysed.
    std::vector<cm::Span> spans;           ///< Of those bytes, routed to the language model.
    std::string span_text;
    std::unique_ptr<BlockEncoder> encoder;  ///< If the language model has work.
    std::string shown_text;         ///< What it reads, with the line breaks. Only with `keep_text`.
    std::string_view why_no_model;  ///< If there is one, and it coded none of the block.
  };

  /// Throws as ModelLoader::has_model does.
  explicit GroupEncoder(Runtime& runtime, bool keep_text = false);

  /// Takes a block as BlockWriter::begin gives it, and tries zstd. `flushed` is for a block that
  /// was ended early, and may be one of many small ones.
  void begin(Block stored, bool flushed);
  /// Runs the context model, and returns the work for the language model: null if none is worth its
  /// time. The caller must run that work before `finish`.
  BlockEncoder* try_models();
  /// The smallest result. It closes the group if the models have had a group's work.
  [[nodiscard]] Block finish(const SizeOf& size_of);
  /// In place of `try_models` or `finish`, also after they have thrown. Later blocks of the group
  /// must end in the same way.
  [[nodiscard]] Block finish_without_models();

  [[nodiscard]] const Trial& trial() const { return trial_; }
  [[nodiscard]] std::uint64_t memory_in_use() const { return context_.memory_in_use(); }

 private:
  void try_zstd(bool thoroughly);
  void try_context_model();
  [[nodiscard]] std::optional<std::vector<cm::Span>> choose_spans(const ModelText& text);
  void give_to_model(std::vector<ModelText> readings);
  [[nodiscard]] std::optional<Block> model_result() const;

  Runtime& runtime_;
  bool keep_text_;
  bool has_model_;
  bool has_context_model_;

  RecentBytes recent_;
  RepeatFinder repeats_;
  GroupContext context_;
  ContextSettings context_settings_;
  Router router_;
  std::unique_ptr<TokenHistory> history_;
  Settings settings_;
  bool settings_written_ = false;  ///< Until then, each block chooses the last two anew.
  // The work so far.
  std::uint64_t language_model_bytes_ = 0;
  std::uint64_t context_model_bytes_ = 0;

  // The current block.
  Trial trial_;
  bool flushed_ = false;
  Block plain_;  ///< Stored, or by zstd.
  bool zstd_was_thorough_ = false;
  KnownZstdSize zstd_size_;
  bool repeats_earlier_ = false;
  bool context_model_waits_ = false;  ///< It runs only if the language model does badly.
  std::optional<Block> by_context_;
};

}  // namespace driftzip

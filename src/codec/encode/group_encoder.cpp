#include "codec/encode/group_encoder.hpp"

#include <algorithm>
#include <utility>

#include "codec/encode/readings.hpp"
#include "format/routed_block.hpp"
#include "text/stages.hpp"

namespace driftzip {
namespace {

/// A flushed block up to this size is taken for one of many, such as the lines of a log. A block up
/// to this size is also too small for zstd to tell whether it is compressed already.
constexpr std::size_t kSmallBlockBytes = 4096;

/// A whole input up to this size teaches the context model nothing. It then stands in only for
/// zstd.
constexpr std::size_t kTinyInputBytes = 512;

constexpr std::string_view kOnlyRepeats = "they only repeat themselves";

/// The model takes a thousand times longer than zstd, so it runs only where it could matter.
std::string_view reason_to_skip_model(const ModelText& parts, const Block& block) {
  if (parts.literals.size() > 3 * parts.text.size()) return "they are mostly binary";
  const bool too_short = block.size < block.rules().least_model_block_bytes;
  return parts.text.size() < 4 || too_short ? "they hold almost no text" : "";
}

bool is_mostly_binary(std::string_view bytes) {
  const auto zeros = static_cast<std::size_t>(std::ranges::count(bytes, '\0'));
  // Zeros are left out of the count, as a tar file of texts is full of them.
  const Census census = take_census(bytes);
  return 10 * (census.controls - std::min(zeros, census.controls)) > bytes.size() - zeros;
}

bool is_tiny_input(const Block& block) {
  return block.first && block.last && block.size <= kTinyInputBytes;
}

/// Prose, as far as a glance can tell: it seldom repeats itself, and has few digits.
bool looks_new(std::string_view bytes, std::size_t zstd_bytes) {
  const auto digits = std::ranges::count_if(bytes, [](char c) { return c >= '0' && c <= '9'; });
  return 10 * zstd_bytes > 3 * bytes.size() && 10 * digits < std::ssize(bytes);
}

}  // namespace

GroupEncoder::GroupEncoder(Runtime& runtime, bool keep_text)
    : runtime_(runtime),
      keep_text_(keep_text),
      has_model_(runtime.models.has_model()),
      has_context_model_(runtime.models.has_context_model()),
      context_(runtime.options),
      router_(choose_price(runtime.options)) {}

void GroupEncoder::begin(Block stored, bool flushed) {
  recent_.add(trial_.bytes);
  trial_ = {.bytes = stored.payload};
  flushed_ = flushed;
  plain_ = std::move(stored);
  zstd_size_ = {};
  by_context_.reset();
  // The context model nearly always wins, so beside it zstd starts as a quick probe.
  try_zstd(!has_context_model_);
}

void GroupEncoder::try_zstd(bool thoroughly) {
  const std::string_view bytes = trial_.bytes;
  const std::string_view prefix = recent_.view();
  std::string packed = !thoroughly ? zstd_pack_quickly(bytes, prefix)
                       : flushed_  ? zstd_pack_flushed(bytes, prefix)
                                   : zstd_pack(bytes, prefix);
  // What the quick level cannot shrink at all is compressed already.
  zstd_was_thorough_ =
      thoroughly || (bytes.size() > kSmallBlockBytes && packed.size() >= bytes.size());
  if (thoroughly && prefix.empty()) zstd_size_ = {bytes, packed.size()};
  if (packed.size() + 2 >= bytes.size() || packed.size() >= plain_.payload.size()) return;
  plain_.kind = Block::Kind::kZstd;
  plain_.payload = std::move(packed);
}

void GroupEncoder::try_context_model() {
  const std::string_view bytes = trial_.bytes;
  const bool is_dense =
      bytes.size() > kSmallBlockBytes && 50 * plain_.payload.size() > 49 * bytes.size();
  if (bytes.empty() || (is_dense && !repeats_earlier_)) return;

  const Narrowed narrowed = narrow(bytes);
  trial_.narrowing = narrowed.how;
  context_settings_ = context_.settings().value_or(
      choose_context_settings(runtime_.options, has_model_ && !is_mostly_binary(narrowed.bytes)));
  cm::ContextModel& model = context_.model(context_settings_);
  const std::size_t before = model.modelled_bytes();
  const cm::Analysis& analysis = trial_.analysis.emplace(model.analyse(narrowed.bytes));
  context_model_bytes_ += model.modelled_bytes() - before;
  if (plain_.ends_group()) context_.clear();

  Block block = plain_;
  block.kind = Block::Kind::kContext;
  block.context = context_settings_;
  block.narrowing = trial_.narrowing;
  block.payload = cm::encode(analysis);
  if (block.payload.size() < block.size) by_context_ = std::move(block);
}

/// Nullopt gives the language model the whole block.
std::optional<std::vector<cm::Span>> GroupEncoder::choose_spans(const ModelText& text) {
  if (trial_.analysis) {
    const cm::Analysis& analysis = *trial_.analysis;
    if (std::optional<std::vector<cm::Span>> spans = router_.choose(analysis, text.text)) {
      trial_.span_text = cm::span_text(analysis.block, *spans);
      if (trial_.span_text.size() < plain_.rules().least_model_block_bytes) spans->clear();
      if (trial_.span_text.size() <= most_span_text(plain_.size)) return spans;
    }
  }
  const std::size_t least =
      std::min(plain_.payload.size(), by_context_ ? by_context_->payload.size() : SIZE_MAX);
  if (least * 100 < text.text.size()) return std::vector<cm::Span>();
  return std::nullopt;
}

BlockEncoder* GroupEncoder::try_models() {
  if (has_context_model_) {
    context_.begin_block(plain_.size);
    repeats_earlier_ = repeats_.add(trial_.bytes);
    context_model_waits_ =
        has_model_ && !flushed_ && !repeats_earlier_ &&
        (is_tiny_input(plain_) || looks_new(trial_.bytes, plain_.payload.size()));
    if (!context_model_waits_) try_context_model();
  }
  if (has_model_) {
    std::vector<ModelText> readings = read_text(trial_.bytes, runtime_.options);
    trial_.why_no_model = reason_to_skip_model(readings[0], plain_);
    if (trial_.why_no_model.empty()) {
      if (std::optional<std::vector<cm::Span>> spans = choose_spans(readings[0])) {
        trial_.spans = std::move(*spans);
        if (trial_.spans.empty()) trial_.why_no_model = kOnlyRepeats;
      }
    }
    if (!trial_.spans.empty()) readings = read_text(trial_.span_text, runtime_.options);
    if (trial_.why_no_model.empty()) give_to_model(std::move(readings));
  }
  if (!trial_.encoder) runtime_.progress.advance(static_cast<double>(plain_.size));
  return trial_.encoder.get();
}

void GroupEncoder::give_to_model(std::vector<ModelText> readings) {
  const bool routed = !trial_.spans.empty();
  const bool scattered = routed && router_.spans_are_scattered();
  const LoadedModel model = runtime_.models.chosen();
  if (!settings_written_) {
    // More blocks follow a full one, and share its settings.
    const bool is_long = scattered || (routed && !plain_.last);
    std::size_t size = is_long ? plain_.size : size_as_text(readings[0], plain_.size);
    // Each later block reads its lead-in again, so a trickle gets the shorter window of a long
    // text.
    if (flushed_ && size <= kSmallBlockBytes) size = kMaxBlockBytes;
    settings_ = choose_settings(runtime_.options, model, size);
    history_ = first_history(runtime_.options, *model.model, settings_);
  }
  ModelText text = likeliest_reading(runtime_, model, std::move(readings));
  if (keep_text_) trial_.shown_text = with_line_breaks(text, plain_.rules().transforms);
  trial_.encoder =
      std::make_unique<BlockEncoder>(runtime_, model, settings_, *history_, std::move(text),
                                     BlockEncoder::Source{plain_.size, zstd_size_, scattered});
  language_model_bytes_ += routed ? trial_.span_text.size() : plain_.size;
}

std::optional<Block> GroupEncoder::model_result() const {
  if (!trial_.encoder) return std::nullopt;
  trial_.encoder->failure.rethrow();
  if (trial_.spans.empty() || !trial_.analysis) return trial_.encoder->to_block(plain_);
  const std::optional<Block> span_block =
      trial_.encoder->to_block(stored_span_block(trial_.span_text, settings_.framing));
  if (!span_block) return std::nullopt;
  Block block = plain_;
  block.context = context_settings_;
  block.narrowing = trial_.narrowing;
  pack_routed(*span_block, cm::encode(*trial_.analysis, trial_.spans), block);
  if (block.payload.size() >= block.size) return std::nullopt;
  return block;
}

Block GroupEncoder::finish(const SizeOf& size_of) {
  std::optional<Block> best = model_result();
  // On new text the context model does not come near half of what zstd leaves.
  const bool is_unbeatable = best && 2 * best->payload.size() < plain_.payload.size();
  const bool keeps_tiny_input = best && is_tiny_input(plain_) && size_of(*best) < size_of(plain_);
  if (context_model_waits_ && !is_unbeatable && !keeps_tiny_input) try_context_model();
  if (by_context_ && (!best || size_of(*by_context_) <= size_of(*best))) best = by_context_;
  // zstd's thorough level seldom saves two fifths of what the quick one leaves.
  const bool zstd_may_win = !best || 5 * best->payload.size() > 3 * plain_.payload.size();
  if (!zstd_was_thorough_ && zstd_may_win) try_zstd(true);
  Block block = best && size_of(*best) < size_of(plain_) ? std::move(*best) : plain_;

  block.learnt = trial_.analysis || block.uses_model();
  if (has_context_model_ && !trial_.analysis) context_.pass(trial_.bytes, block.learnt);
  if (block.uses_model()) {
    runtime_.statistics.tokens += trial_.encoder->tokens().size();
    if (!block.last) history_->remember(trial_.encoder->tokens());
    settings_written_ = true;
  } else if (trial_.encoder) {
    trial_.why_no_model = trial_.encoder->has_room_for_tokens(plain_)
                              ? "the model's result was no smaller"
                              : "they make more tokens than bytes";
  }
  const bool has_had_enough =
      language_model_bytes_ >= kDefaultGroupBytes || context_model_bytes_ >= kGroupModelledBytes;
  if (has_had_enough && !block.last && sizes_groups_by_work(runtime_.options, runtime_.models))
    block.closes_group = true;
  return block;
}

Block GroupEncoder::finish_without_models() {
  trial_.encoder.reset();
  trial_.why_no_model = {};
  return plain_;
}

}  // namespace driftzip

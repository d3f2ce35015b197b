#include "codec/decode/unpacker.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

#include "engine/setups.hpp"
#include "format/block_writer.hpp"
#include "store/cache.hpp"

namespace driftzip {
namespace {

/// Steps for each token. Drift that needs more repair than this grows with the context, so an exact
/// setup is then the quicker way.
constexpr double kBudgetBeforeFallingBack = 0.25;

}  // namespace

Unpacker::Unpacker(Runtime& runtime, Stream::Sink sink, Range range)
    : runtime_(runtime),
      sink_(std::move(sink)),
      input_(framing_of(runtime.options), runtime.options.base64),
      picker_(
          range, runtime.options.recover,
          std::min(BlockPicker::kMostHeld, runtime.options.memory.value_or(kDefaultMemory) / 8)),
      context_(runtime.options, runtime.options.memory.value_or(kDefaultMemory)) {
  if (runtime.options.recover || range != Range{}) input_.salvage();
}

std::optional<BlockPicker::Picked> Unpacker::pick_block() {
  for (;;) {
    check_cancelled(runtime_.options);
    if (std::optional<BlockPicker::Picked> picked = picker_.next()) return picked;
    std::optional<Block> block = satisfied() ? std::nullopt : input_.next();
    if (!block) break;
    picker_.add(std::move(*block), input_.take_damage());
  }
  if (input_.closed()) picker_.finish(input_.take_damage());
  return std::nullopt;
}

bool Unpacker::next_block() {
  assert(!decoder_);
  if (std::exchange(again_, false)) return true;
  std::optional<BlockPicker::Picked> picked = pick_block();
  if (!picked) return false;
  block_ = std::move(picked->block);
  offset_ = picked->offset;
  tried_other_sums_ = false;
  if (block_.first) checksum_ = {};
  if (block_.place.opens_group) {
    recent_ = {};
    history_.reset();
    context_.clear();
  }
  context_.begin_block(block_.size);
  context_has_block_ = false;
  check_room(picker_.wanted_of(offset_, block_.size).length);
  return true;
}

ContextMemory Unpacker::context_memory() const {
  const std::optional<ContextSettings> settings =
      block_.uses_context() ? block_.context : context_.settings();
  if (!settings) return {};
  return {context_.memory_needed(*settings),
          context_.memory_needed(*settings, block_.last ? 0 : GroupContext::kReach)};
}

std::string Unpacker::decode_with_context(std::string_view payload, std::string_view span_text) {
  check_context_memory(runtime_.options, context_memory());
  const std::uint32_t size = block_.narrowing ? block_.narrowing->size : block_.size;
  std::string bytes =
      widen(context_.model(block_.context).decode(payload, size, span_text), block_.narrowing);
  if (!holds_bytes(block_, bytes)) throw_damaged("a block fails its checksum");
  context_has_block_ = true;
  runtime_.progress.advance(static_cast<double>(
      block_.payload.size() - (block_.uses_model() ? routed_.span_block.payload.size() : 0)));
  return bytes;
}

std::string Unpacker::decode_plain_block() {
  if (block_.uses_context() && !supplied_) return decode_with_context(block_.payload, {});
  const std::size_t most = block_.rules().has_frame ? block_.size : kMaxBlockBytes;
  std::string bytes = supplied_ ? supplied_->substr(0, most)
                      : block_.kind == Block::Kind::kStored
                          ? block_.payload
                          : zstd_unpack(block_.payload, most, recent_.view());
  if (supplied_) supplied_->erase(0, most);
  if (!holds_bytes(block_, bytes)) throw_damaged("a block fails its checksum");
  runtime_.progress.advance(static_cast<double>(block_.payload.size()));
  return bytes;
}

/// A bare message stores no settings: they are what this side would compress with.
void Unpacker::take_agreed_settings() {
  if (!runtime_.models.has_model()) {
    throw Error(ErrorCode::kWrongModel, "wrong model: the message needs one; give its --model");
  }
  block_.settings = runtime_.chosen_settings();
  block_.mixed = runtime_.options.mix;
}

BlockDecoder& Unpacker::open_model_block() {
  const bool agreed = !block_.rules().has_frame;
  if (agreed) take_agreed_settings();
  if (block_.uses_context()) routed_ = open_routed(block_);
  const Block& coded = block_.uses_context() ? routed_.span_block : block_;
  OpenPayload payload = open_payload(coded);
  const BlockShape shape{block_.settings, payload.parts.tokens, payload.parts.streams.size(),
                         context_memory()};
  if (agreed) check_room(shape.tokens);  // It states no size, but has a byte for each token.
  check_memory(runtime_.options, shape);
  LoadedModel model =
      agreed ? runtime_.models.chosen() : runtime_.models.for_archive(block_.settings, way_);
  model.sums = narrow_sums_ ? simd::SoftmaxOrder::kAvx2 : softmax_order_of(block_.settings);
  // Only now is the size known of a model that had to be downloaded.
  const std::uint64_t room = check_memory(runtime_.options, shape);
  if (!history_) history_ = first_history(runtime_.options, *model.model, block_.settings);
  double budget = runtime_.options.repair_budget;
  if (block_.rules().has_groups && can_fall_back(model))
    budget = std::min(budget, kBudgetBeforeFallingBack);
  decoder_ = std::make_unique<BlockDecoder>(runtime_, std::move(model), *history_, coded,
                                            std::move(payload), room, budget);
  return *decoder_;
}

bool Unpacker::can_fall_back(const LoadedModel& model) const {
  const Settings& settings = block_.settings;
  // A second try would halve the strength of a short check, and the arithmetic coder needs not
  // exact logits but the same ones.
  return runtime_.models.falls_back && settings.rules().has_frame &&
         settings.coder.kind != Coder::kArithmetic && way_ != ModelLoader::Way::kExactly &&
         !is_exact(model.setup, model.quantized, settings.window);
}

bool Unpacker::can_try_other_sums() const {
  return block_.rules().has_frame && !block_.rules().fixes_rounding &&
         block_.settings.coder.kind == Coder::kArithmetic && !tried_other_sums_ &&
         simd::has_wide_vectors();
}

bool Unpacker::schedule_retry() {
  if (!decoder_->gave_up()) return false;
  if (can_try_other_sums()) {
    narrow_sums_ = !narrow_sums_;
    tried_other_sums_ = true;
  } else if (can_fall_back(decoder_->model())) {
    warn(runtime_.options,
         "a block did not decode in this setup, which is inexact; trying an exact one");
    way_ = ModelLoader::Way::kExactly;
  } else {
    return false;
  }
  decoder_.reset();
  again_ = true;
  return true;
}

std::string Unpacker::close_model_block() {
  const std::unique_ptr<BlockDecoder> decoder = std::move(decoder_);
  std::string bytes = decoder->take_bytes();
  if (!block_.last && !block_.settings.independent) history_->remember(decoder->tokens());
  return block_.uses_context() ? decode_with_context(routed_.context_payload, bytes) : bytes;
}

void Unpacker::check_room(std::uint64_t bytes) const {
  const std::uint64_t limit = runtime_.options.max_output;
  if (bytes <= limit - released_ - attempted_) return;
  throw Error(ErrorCode::kLimit, "the output would pass the limit of " + std::to_string(limit) +
                                     " bytes; raise --max-output if you trust the archive");
}

void Unpacker::release(const std::string& bytes) {
  const Range wanted = picker_.wanted_of(offset_, bytes.size());
  check_room(wanted.length);
  const bool ungrouped = block_.rules().has_frame && !block_.rules().has_groups;
  if (ungrouped) checksum_.add(bytes);
  if (ungrouped && block_.last && !block_.first && checksum_.value() != block_.frame_checksum) {
    throw_damaged("blocks are missing or out of order");
  }
  released_ += wanted.length;
  // Version 1's checksums say nothing of a block's place, so a middle block waits for the frame's.
  if (!ungrouped || block_.first || block_.last) sound_ = released_;
  recent_.add(bytes);
  if (block_.ends_group()) {
    context_.clear();
  } else if (block_.rules().has_context_model && !context_has_block_) {
    context_.pass(bytes, block_.learnt || block_.uses_context());
  }
  sink_(std::string_view(bytes).substr(wanted.start, wanted.length));
}

void Unpacker::skip_group_on_error(const std::function<void()>& step) try {
  step();
} catch (const Error& error) {
  const bool in_the_block = error.code() == ErrorCode::kDamaged ||
                            error.code() == ErrorCode::kDrift || error.code() == ErrorCode::kTooNew;
  if (!runtime_.options.recover || !in_the_block) throw;
  // A block that fails has cost the model its time too, which the output limit is there to bound.
  if (block_.uses_model() || block_.uses_context())
    attempted_ += picker_.wanted_of(offset_, block_.size).length;
  picker_.lose_group({block_, offset_}, error);
}

}  // namespace driftzip

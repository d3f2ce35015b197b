#include "codec/encode/packer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>

#include "codec/encode/readings.hpp"

namespace driftzip {
namespace {

/// A flushed block up to this size is taken for one of many, such as the lines of a log.
constexpr std::size_t kTrickleBytes = 4096;

/// The model takes a thousand times longer than zstd, so it runs only where it could matter.
std::optional<std::string_view> reason_to_skip_model(const ModelText& parts, const Block& plain) {
  if (parts.literals.size() > 3 * parts.text.size()) return "they are mostly binary";
  const bool too_short = plain.size < plain.rules().least_model_block_bytes;
  if (parts.text.size() < 4 || too_short) return "they hold almost no text";
  if (plain.payload.size() * 100 < parts.text.size()) return "they only repeat themselves";
  return std::nullopt;
}

}  // namespace

Packer::Packer(Runtime& runtime, Stream::Sink sink, Notice notice, Place place)
    : runtime_(runtime),
      sink_(std::move(sink)),
      notice_(std::move(notice)),
      writer_(framing_of(runtime.options), place) {
  failure.attempt([&] { has_model_ = runtime.models.has_model(); });
}

void Packer::flush() {
  if (!writer_.rules().has_frame) {
    throw Error(ErrorCode::kInvalidOption, "a bare message is one block, and cannot be flushed");
  }
  flushing_ = true;
}

void Packer::close_without_model() {
  if (!writer_.rules().has_frame) return;  // It may have failed by being too long.
  close();
  encoder_.reset();
  while (unwritten_ || next_block()) write_block();
}

bool Packer::next_block() {
  const std::uint64_t group = group_bytes(runtime_.options);
  const std::uint64_t left_in_group = group - writer_.position() % group;
  const std::size_t room = std::min<std::uint64_t>(kMaxBlockBytes, left_in_group);
  // A full block waits for one more byte: its header says whether it is the last.
  const std::string_view taken = fed_.substr(0, room + 1 - pending_.size());
  pending_ += taken;
  fed_.remove_prefix(taken.size());
  const bool is_rest = pending_.size() <= room;
  flushing_ = flushing_ && !pending_.empty();
  if (writer_.ended() || (is_rest && !closed_ && !flushing_)) return false;

  bytes_ = pending_.substr(0, room);
  pending_.erase(0, room);
  plain_ = writer_.begin(bytes_, is_rest && closed_, bytes_.size() == left_in_group);
  unwritten_ = true;
  if (plain_.place.opens_group) recent_ = {};
  std::string packed = flushing_ && is_rest ? zstd_pack_flushed(bytes_, recent_.view())
                                            : zstd_pack(bytes_, recent_.view());
  zstd_size_ = recent_.view().empty() ? KnownZstdSize{bytes_, packed.size()} : KnownZstdSize{};
  if (packed.size() + 2 < bytes_.size()) {
    plain_.kind = Block::Kind::kZstd;
    plain_.payload = std::move(packed);
  }
  recent_.add(bytes_);
  return true;
}

/// Each later block reads its lead-in again, so a trickle gets the shorter window of a long text.
std::size_t Packer::size_for_settings(const ModelText& text) const {
  const std::size_t size = size_as_text(text, bytes_.size());
  return flushing_ && size <= kTrickleBytes ? kMaxBlockBytes : size;
}

BlockEncoder* Packer::tokenize_block() {
  assert(!encoder_);
  if (has_model_) {
    std::vector<ModelText> readings = read_text(bytes_, runtime_.options);
    if (const auto reason = reason_to_skip_model(readings[0], plain_)) {
      report_no_model(*reason);
    } else {
      const LoadedModel model = runtime_.models.chosen();
      if (!writer_.settings_written()) {
        settings_ = choose_settings(runtime_.options, model, size_for_settings(readings[0]));
        history_ = first_history(runtime_.options, *model.model, settings_);
      }
      encoder_ = std::make_unique<BlockEncoder>(
          runtime_, model, settings_, *history_,
          likeliest_reading(runtime_, model, std::move(readings)), bytes_.size(), zstd_size_);
      return encoder_.get();
    }
  }
  runtime_.progress.advance(static_cast<double>(bytes_.size()));
  return nullptr;
}

std::optional<Block> Packer::smaller_model_block() const {
  if (!encoder_) return std::nullopt;
  encoder_->failure.rethrow();
  std::optional<Block> block = encoder_->to_block(plain_);
  if (block && writer_.size_of(*block) < writer_.size_of(plain_)) return block;
  report_no_model(encoder_->has_room_for_tokens(plain_) ? "the model's result was no smaller"
                                                        : "they make more tokens than bytes");
  return std::nullopt;
}

void Packer::write_block() {
  const std::optional<Block> modelled = smaller_model_block();
  if (modelled) {
    runtime_.statistics.tokens += encoder_->tokens().size();
    if (!modelled->last) history_->remember(encoder_->tokens());
  }
  encoder_.reset();
  std::string bytes = writer_.write(modelled ? *modelled : plain_);
  unwritten_ = false;
  if (runtime_.options.base64) {
    bytes = base64_.feed(bytes);
    if (plain_.last || flushing_) bytes += base64_.finish();
  }
  sink_(bytes);
}

void Packer::report_no_model(std::string_view reason) const {
  if (!notice_ || plain_.size == 0) return;
  notice_(fmt::format("block {} (bytes {} to {}) went to zstd{}, not to the model: {}",
                      writer_.blocks() + 1, writer_.position() + 1,
                      writer_.position() + plain_.size,
                      plain_.kind == Block::Kind::kZstd ? "" : " and was stored", reason));
}

}  // namespace driftzip

#include "codec/encode/packer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>

#include "codec/encode/readings.hpp"

namespace driftzip {
namespace {

/// Damage costs at most this much text. A group starts with no memory, which costs little at this
/// size.
constexpr std::uint64_t kGroupBytes = std::uint64_t{8} * kMaxBlockBytes;

/// The model takes a thousand times longer than zstd, so it runs only where it could matter.
std::optional<std::string_view> reason_to_skip_model(const ModelText& parts, const Block& plain) {
  if (parts.literals.size() > 3 * parts.text.size()) return "they are mostly binary";
  const bool too_short =
      plain.settings.framing == Framing::kFrameV2 && plain.size < kMinModelBlockBytes;
  if (parts.text.size() < 4 || too_short) return "they hold almost no text";
  if (plain.payload.size() * 100 < parts.text.size()) return "they only repeat themselves";
  return std::nullopt;
}

}  // namespace

Packer::Packer(Runtime& runtime, Stream::Sink sink, Notice notice)
    : runtime_(runtime),
      sink_(std::move(sink)),
      notice_(std::move(notice)),
      writer_(framing_of(runtime.options)) {
  failure.attempt([&] { has_model_ = runtime.models.has_model(); });
}

bool Packer::next_block() {
  // A full block waits for one more byte: its header says whether it is the last.
  const std::string_view taken = fed_.substr(0, kMaxBlockBytes + 1 - pending_.size());
  pending_ += taken;
  fed_.remove_prefix(taken.size());
  const bool last = pending_.size() <= kMaxBlockBytes;
  if (writer_.ended() || (last && !closed_)) return false;

  bytes_ = pending_.substr(0, kMaxBlockBytes);
  pending_.erase(0, kMaxBlockBytes);
  plain_ = writer_.begin(bytes_, last, (writer_.position() + bytes_.size()) % kGroupBytes == 0);
  if (plain_.place.opens_group) {
    recent_ = {};
    settings_written_ = false;
  }
  if (std::string packed = zstd_pack(bytes_, recent_.view()); packed.size() + 2 < bytes_.size()) {
    plain_.kind = Block::Kind::kZstd;
    plain_.payload = std::move(packed);
  }
  recent_.add(bytes_);
  return true;
}

BlockEncoder* Packer::tokenize_block() {
  assert(!encoder_);
  if (has_model_) {
    std::vector<ModelText> readings = read_text(bytes_, runtime_.options);
    if (const auto reason = reason_to_skip_model(readings[0], plain_)) {
      report_no_model(*reason);
    } else {
      const LoadedModel model = runtime_.models.chosen();
      if (!settings_written_) {
        settings_ =
            choose_settings(runtime_.options, model, size_as_text(readings[0], bytes_.size()));
        memory_ = first_memory(runtime_.options, *model.model, settings_);
      }
      encoder_ = std::make_unique<BlockEncoder>(
          runtime_, model, settings_, *memory_,
          likeliest_reading(runtime_, model, std::move(readings)), bytes_.size());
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
    settings_written_ = true;
    runtime_.statistics.tokens += encoder_->tokens().size();
    if (!modelled->last) memory_->remember(encoder_->tokens());
  }
  encoder_.reset();
  std::string bytes = writer_.write(modelled ? *modelled : plain_);
  if (runtime_.options.base64) {
    bytes = base64_.feed(bytes);
    if (plain_.last) bytes += base64_.finish();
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

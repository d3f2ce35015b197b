#include "codec/encode/packer.hpp"

#include <fmt/core.h>

#include "format/bare.hpp"

namespace driftzip {
namespace {

/// The model takes a thousand times longer than zstd, so it runs only where it could matter.
std::optional<std::string_view> reason_to_skip_model(const ModelText& parts, const Block& plain) {
  if (parts.literals.size() > 3 * parts.text.size()) return "they are mostly binary";
  if (parts.text.size() < 4) return "they hold almost no text";
  if (plain.payload.size() * 100 < parts.text.size()) return "they only repeat themselves";
  return std::nullopt;
}

}  // namespace

Packer::Packer(Runtime& runtime, Notice notice)
    : runtime_(runtime), notice_(std::move(notice)), has_model_(runtime.has_model()) {}

void Packer::report_no_model(std::string_view reason) const {
  if (!notice_ || plain_.size == 0) return;
  notice_(fmt::format(
      "block {} (bytes {} to {}) {}, not to the model: {}", offset_ / kMaxBlockBytes + 1,
      offset_ + 1, offset_ + plain_.size,
      plain_.kind == Block::Kind::kZstd ? "went to zstd" : "went to zstd and was stored", reason));
}

BlockEncoder* Packer::begin(std::string_view bytes, bool last) {
  if (runtime_.options().bare && !last) {
    throw Error(ErrorCode::kInvalidOption,
                "a bare message holds at most 128 KiB; split the input, or leave out --bare");
  }
  checksum_.add(bytes);
  offset_ += plain_.size;
  plain_ = {.kind = Block::Kind::kZstd,
            .first = first_,
            .last = last,
            .size = static_cast<std::uint32_t>(bytes.size()),
            .checksum = checksum32(bytes),
            .frame_checksum = checksum_.value(),
            .payload = zstd_pack(bytes, recent_.view())};
  if (plain_.payload.size() + 2 >= bytes.size()) {
    plain_.kind = Block::Kind::kStored;
    plain_.payload = bytes;
  }
  first_ = false;
  recent_.add(bytes);

  if (has_model_) {
    ModelText parts = to_model_text(bytes, runtime_.options().mix);
    if (const auto reason = reason_to_skip_model(parts, plain_)) {
      report_no_model(*reason);
    } else {
      if (!memory_) {
        memory_ = std::make_unique<Memory>(
            runtime_.first_memory(*runtime_.chosen_model().model, runtime_.chosen_settings()));
      }
      encoder_ = std::make_unique<BlockEncoder>(runtime_, *memory_, std::move(parts), bytes.size());
      return encoder_.get();
    }
  }
  runtime_.advance(static_cast<double>(bytes.size()));
  return nullptr;
}

std::string Packer::serialise(const Block& block) const {
  return runtime_.options().bare ? write_bare(block) : write_block(block, !settings_written_);
}

std::string Packer::end() {
  std::string bytes = serialise(plain_);
  const std::size_t plain_size = bytes.size();
  if (encoder_) encoder_->check();
  if (const std::optional<Block> block = encoder_ ? encoder_->to_block(plain_) : std::nullopt) {
    if (std::string modelled = serialise(*block); modelled.size() < bytes.size()) {
      bytes = std::move(modelled);
      settings_written_ = true;
      runtime_.statistics.tokens += block->tokens;
      if (!block->last) memory_->remember(encoder_->tokens());
    }
  }
  if (encoder_ && bytes.size() == plain_size) {
    report_no_model(encoder_->tokens().size() > plain_.size ? "they make more tokens than bytes"
                                                            : "the model's result was no smaller");
  }
  encoder_.reset();
  if (!runtime_.options().base64) return bytes;
  bytes = base64_.feed(bytes);
  return plain_.last ? bytes + base64_.finish() : bytes;
}

}  // namespace driftzip
